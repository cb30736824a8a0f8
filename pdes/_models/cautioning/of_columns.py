"""The cautions on columns that bear on the number, and were not used."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from pdes._advice import either
from pdes._arrays import Mask
from pdes._cells import flag, spread_kind, to_floats
from pdes._columns.headers import labels
from pdes._columns.headers.qualifiers import FLIPPING, qualifier_named
from pdes._columns.headers.words import CONTROL, split, words_of
from pdes._columns.inputs.bad_cells import MISSING_CODES
from pdes._columns.inputs.designs import designs_in, in_codes
from pdes._columns.output_names import REVERSED
from pdes._columns.table import Columns
from pdes._columns.values import Column, distinct_cells, filled_codes
from pdes._measures import families
from pdes._models.cautioning.subjects import Caution, PooledRows
from pdes._models.inputs.reading import columns_read
from pdes._models.inputs.studies import Studies
from pdes._problems import counted, listing

_WAY = re.compile(r"(in|de)crease[ds]?|(high|low)(er)?[ _-](is[ _-])?(better|worse|good|bad)", re.I)
_LAYOUT = re.compile(
    r"(within|between)([ _-]subjects?)?|cross[ -]?over|parallel|(un)?paired", re.IGNORECASE
)
# Each test takes the studies, the roles that were read and a column. It marks the table's rows
# that the column bears on, and says what was done in its place.
Test = Callable[[Studies, set[str], Column], tuple[Mask, str] | None]


def unused_qualifiers(rows: PooledRows) -> Iterator[Caution]:
    """A cluster size, a design, a direction, a kind of spread, a level or a constant."""
    studies, table = rows.studies, rows.table
    if studies is None:
        return
    tests = {
        at: _test_for(name) or _test_by_values(table, at) for at, name in enumerate(table.names)
    }
    for named in studies.details.values("named"):
        tests |= dict.fromkeys(
            table.positions(named["design"]) if "design" in named else (), _design
        )
    if not any(tests.values()):
        return
    read = columns_read(studies)
    roles = set(read.values())
    for at, name in table.output.input_names.items():
        if at in rows.used or name in read or (test := tests[at] or _test_for(name)) is None:
            continue
        if (finding := test(studies, roles, table.at(at))) is not None:
            marked, words = finding
            if rows.kind == "network" and test is _direction:
                words = "no row was reversed. Turn such rows round before the network is fitted."
            start = f"Column {name!r} was not used"
            yield Caution(
                rows.any_in_table(marked), f"column {name!r} was not used", f"{start}: {words}"
            )


def _test_for(name: str) -> Test | None:
    tests = {"clusters": _clusters, "design": _design, "direction": _direction, "level": _level}
    tests |= {"spread": _kind_of_spread, "tails": _tails, "constant": _constant}
    return tests.get(qualifier_named(name))


def _test_by_values(table: Columns, at: int) -> Test | None:
    """Under any header, "increase" and "decrease" may be directions, and "within" a design."""
    if table.frame.empty or not isinstance(first := table.frame.iat[0, at], str):
        return None
    if _LAYOUT.fullmatch(first.strip()):
        return _design
    return _direction if _WAY.fullmatch(first.strip()) else None


def _clusters(studies: Studies, roles: set[str], column: Column) -> tuple[Mask, str] | None:
    values = to_floats(column)[0]
    if "icc" in roles or studies.records[0].family is families.CORRELATION:
        return None
    return (values > 0) & (values != 1), (
        "no variance was adjusted for clusters. effects() does that with the columns cluster_size "
        "and icc."
    )


def _design(studies: Studies, roles: set[str], column: Column) -> tuple[Mask, str] | None:
    was_read = studies.table.roles.only("design") in studies.table.positions(column.name)
    was_read |= any(column.name == one.get("design") for one in studies.details.values("named"))
    if not any(record.family.of_two_groups for record in studies.records):
        design = studies.records[0].family.design
        is_coded = split(str(column.name))[-1:] == ("design",) and in_codes(column).any()
        if design and is_coded and len(distinct_cells(column)[1]) > 1:
            return in_codes(column), f"its codes name no design, so all were taken as {design}."
        return None
    designs = designs_in(column)
    marked = designs.crossover | designs.paired | designs.cluster
    is_of_designs = was_read or split(str(column.name))[-1:] == ("design",)
    if is_of_designs and not marked.any() and len(distinct_cells(column)[1]) > 1:
        return in_codes(column), (
            "its codes name no design, so all participants were taken as independent. Write "
            "parallel, paired, crossover or cluster."
        )
    # The effect methods have noted each such row.
    if was_read and "effect" in studies.stored_in:
        return None
    words = "some of its rows are not of independent participants, and were taken as if they were."
    how = f" Name a column of designs with {either('columns', {'design': column.name})}."
    return marked, words + ("" if was_read else how)


def _direction(studies: Studies, roles: set[str], column: Column) -> tuple[Mask, str] | None:
    if studies.prefix + REVERSED in studies.table.names or studies.scale.mirror is None:
        return None
    words, flags = set(split(str(column.name))), to_floats(column, flag)[0]
    if words & FLIPPING and np.isin(flags, (0, 1)).all():
        how = either("reverse", column.name)
        return flags == 1, f"no row was reversed. If its rows are still to be, pass {how}."
    codes = filled_codes(column)
    with np.errstate(invalid="ignore"):
        follows = not (flags * studies.numbers.effect < 0).any() and (flags < 0).any()
    present = set(codes[studies.rows])
    # Where only some rows are marked, the blank ones are the other kind.
    marks = flags[codes >= 0] != 0 if words != {"sign"} else False
    count = len(present) if len(present) == 2 and np.all(marks) else len(present - {-1})
    if not 1 < count <= 4 or (words == {"sign"} and follows):
        return None
    values = listing(distinct_cells(column[codes >= 0])[1])
    how = either("reverse", {column.name: "<your value>"})
    return codes >= 0, (
        f"no row was reversed. If one of its values ({values}) is to be, "
        f"{'fill its blanks and ' if -1 in present else ''}pass {how}."
    )


def _kind_of_spread(studies: Studies, roles: set[str], column: Column) -> tuple[Mask, str] | None:
    kinds, unread = to_floats(column, spread_kind)
    as_sds = any(role.startswith("sd") for role in roles)
    # `Var_type` may as well be the type of variable.
    if np.isnan(kinds).all():
        return None
    # Beside columns of spreads, it describes those.
    if not (as_sds or {"se1", "se2"} & roles) or studies.table.roles.available(
        ["spread", "spread1"]
    ):
        return None
    how = either("columns", {"spread_type": column.name})
    return unread | np.isfinite(kinds) & (kinds != (0 if as_sds else 1)), (
        f"every spread was taken as an {'SD' if as_sds else 'SE'}. If they are still as it "
        f"says, pass {how} to effects()."
    )


def _level(studies: Studies, roles: set[str], column: Column) -> tuple[Mask, str] | None:
    if not any(role.startswith(("lower", "interval")) for role in roles):
        return None
    levels = to_floats(column.astype(str).str.rstrip("% "))[0]
    levels = np.where(levels > 1, levels / 100, levels)
    taken = [*studies.details.values("reported_level"), 0.95][0]
    return np.abs(
        levels - taken
    ) > 1e-6, f"every reported interval was taken as one of {taken:.0%}."


def _tails(studies: Studies, roles: set[str], column: Column) -> tuple[Mask, str] | None:
    if "p" not in roles:
        return None
    codes, values = distinct_cells(column)
    header = set(split(str(column.name)))
    said = [
        header if "one" in header and flag(value) == 1 else set(split(str(value)))
        for value in values
    ]
    one_sided = np.array([*(bool(words & {"1", "one"}) for words in said), False])[codes]
    return one_sided, "every p was taken as two-sided. Double those that are one-sided."


def _constant(studies: Studies, roles: set[str], column: Column) -> tuple[Mask, str] | None:
    if studies.details.values("constant") != [0]:
        return None
    how = either("constant", column.name)
    return np.abs(
        to_floats(column)[0]
    ) > 0, f"the means were taken against 0. To use it, pass {how}."


def missing_codes(rows: PooledRows) -> Iterator[Caution]:
    """A code such as −99 among the numbers read, far from all the others."""
    table = rows.table
    for name, role in {} if rows.studies is None else columns_read(rows.studies).items():
        if (
            not role.startswith(("mean", "effect", "estimate", "t", "d", "g"))
            or name not in table.names
        ):
            continue
        values = table.numbers(name)
        if not (values <= max(MISSING_CODES)).any():
            continue
        coded = np.isin(values, MISSING_CODES)
        least = np.min(values[~coded & np.isfinite(values)], initial=0)
        if (coded := coded & (values < min(5 * least, -9))).any():
            code = f"{values[coded][0]:g}"
            yield Caution(
                rows.any_in_table(coded),
                f"column {name!r} has {code}, which was taken as a number",
                f"Column {name!r} has {code} in {counted(int(coded.sum()), 'row')}, taken as a "
                f"number. If it means missing, read the file with {either('missing', code)}.",
            )


def crossed_groups(rows: PooledRows) -> Iterator[Caution]:
    """Each group's result was read with a size that is headed as the other group's."""
    headers = (
        {} if rows.studies is None else {r: name for name, r in columns_read(rows.studies).items()}
    )
    stem = next((stem for stem in ("events", "mean") if f"{stem}1" in headers), "")
    if not stem or not {"n1", "n2", f"{stem}2"} <= set(headers):
        return
    first, second, one, two = (
        set(words_of(headers[r])) for r in (f"{stem}1", f"{stem}2", "n1", "n2")
    )
    is_crossed = bool((first - second) & (two - one) and (second - first) & (one - two))
    words = f"{headers[stem + '1']!r} was read with {headers['n1']!r}"
    yield Caution(
        np.full(rows.count, is_crossed),
        f"{words}, which may be the other group's",
        f"{words}, which may be the other group's. If so, name each n with {either('columns')}.",
    )


def arms_as_rows(rows: PooledRows) -> Iterator[Caution]:
    """A column that calls one of a study's rows its control, where rows are whole comparisons."""
    studies = rows.studies
    if studies is None or rows.identity is None or not studies.records[0].family.independent:
        return
    for at, name in enumerate(rows.table.names):
        if not labels.names_arms(name) or at in rows.used:
            continue
        codes, values = distinct_cells(rows.table.at(at))
        is_control = np.array([*(words_of(str(value)) == (CONTROL,) for value in values), False])
        control, study = is_control[codes], rows.identity.codes
        mixed = control & np.isin(study, study[~control & (codes >= 0)])
        yield Caution(
            rows.any_in_table(mixed),
            f"column {name!r} names arms, and each row was taken as a whole comparison",
            f"Column {name!r} calls some of a study's rows its control, and each row was taken as "
            "a comparison of two groups. If a row is one arm, use pair_arms() (--arm).",
        )


def mirrored_rows(rows: PooledRows) -> Iterator[Caution]:
    """A comparison that is listed in both directions cancels itself."""
    studies = rows.studies
    if studies is None or rows.identity is None or (rows.study_counts == rows.total()).all():
        return
    data, study = studies.data, rows.identity.codes[rows.rows]
    order = np.lexsort((np.abs(data.effect).round(9), data.variance.round(12), study, rows.reviews))
    one, other = order[:-1], order[1:]
    twins = (study[one] == study[other]) & (rows.reviews[one] == rows.reviews[other])
    twins &= np.isclose(data.variance[one], data.variance[other], rtol=1e-9, atol=0)
    twins &= np.isclose(data.effect[one], -data.effect[other], rtol=1e-9, atol=0) & (
        data.effect[one] != 0
    )
    marked = np.isin(np.arange(len(study)), [*one[twins], *other[twins]])
    # A few such pairs may be chance, in a table that was rounded.
    yield Caution(
        rows.any(marked) & (2 * rows.total(marked) >= rows.total()),
        "some comparisons are listed in both directions, and cancel out",
        "Some comparisons are listed in both directions, so they cancel out and the estimate is "
        "pulled to no effect. Keep one direction of each first (--where).",
    )
