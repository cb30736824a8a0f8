"""Tables that could be read in two ways, which only the reviewer can choose between."""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from pdes._advice import another_command, in_shell, next_step, option
from pdes._arrays import Floats, Mask
from pdes._cells import spread_kind, to_floats
from pdes._columns.headers import labels
from pdes._columns.headers.words import CONTROL, split, words_of
from pdes._columns.inputs.designs import read_designs
from pdes._columns.table import Columns
from pdes._columns.values import blank, hashable
from pdes._measures import forms
from pdes._options.values import ColumnMap
from pdes._problems import InputError, counted, listing

# The flags that `pdes network` shares with `pdes analyze`.
_READING = (
    *("--sheet", "--header", "--rows", "--encoding", "--separator", "--decimal", "--missing"),
    *("--text", "--cell", "--column", "--where", "--by", "--label", "--errors", "--level"),
    *("--json", "--output", "-o"),
)
_VAGUE = {"healthy", "comparison", "comp", "reference", "ref", "wild", "ambient", "con", "tau"}


def refuse_arms(table: Columns, measure: str, by: Collection[Hashable]) -> None:
    """Refuse to take a trial's arms for studies of their own."""
    if table.studies.position is None:
        return
    studies = hashable(table.at(table.studies.position)).to_numpy()
    splitting = {at for name in by for at in table.positions(name)}
    found = []
    for at, name in table.output.input_names.items():
        if at in splitting or at == table.studies.position or table.at(at).dtype.kind == "f":
            continue
        arms = hashable(table.at(at)).astype(object)
        controls = [arm for arm in arms.dropna().unique()[:50] if _is_control(arm)]
        if not (labels.names_arms(name) or controls):
            continue
        pairs = pd.DataFrame({"study": studies, "arm": arms.to_numpy()}).dropna()
        if (pairs := pairs.drop_duplicates())["study"].duplicated().any():
            # A column that only numbers the arms has no value in two studies.
            found.append((not pairs["arm"].duplicated().any(), at, pairs, controls))
    if not found:
        return
    only_numbers, at, pairs, controls = min(found, key=lambda one: one[:2])
    controlled = pairs["arm"].isin(controls).groupby(pairs["study"]).any()
    # A name that few studies have is no control to be sure of.
    sure = (
        controls
        if controlled.mean() >= 0.25 and not any(map(_may_be_a_treatment, controls))
        else []
    )
    advice = _advice_on_arms(table, measure, table.labels[at], sure)
    if (count := pairs["arm"].nunique()) > 2 and not only_numbers and _make_a_network(pairs):
        advice = _with_network(advice, table.labels[at], count, bool(controlled.all()))
    raise InputError(advice)


def _make_a_network(pairs: pd.DataFrame) -> bool:
    """Whether several studies compare arms, and link most of them to each other."""
    compared = pairs[pairs["study"].duplicated(keep=False)]
    linked, count = {compared["arm"].value_counts().index[0]}, 0
    while count < len(linked):
        count, studies = len(linked), compared["study"][compared["arm"].isin(linked)]
        linked = set(compared["arm"][compared["study"].isin(studies)])
    return compared["study"].nunique() > 1 and 2 * len(linked) > pairs["arm"].nunique()


def _with_network(advice: str, arm: Hashable, count: int, all_controlled: bool) -> str:
    """Offer a network. The likelier of the two commands comes last."""
    call = (
        another_command("network", _READING, arm=arm) if in_shell() else f".es.network(arm={arm!r})"
    )
    offer = f"To compare the {count} treatments with each other:\n  {call}"
    return f"{offer}\n{advice}" if all_controlled else f"{advice}\n{offer}"


def _is_control(arm: object) -> bool:
    return isinstance(arm, str) and len(arm) < 40 and CONTROL in words_of(arm)


def _may_be_a_treatment(control: object) -> bool:
    """A word such as "healthy" names a control only where it stands alone."""
    words = split(str(control))
    return len(words) > 1 and {word for word in words if words_of(word) == (CONTROL,)} <= _VAGUE


def _advice_on_arms(table: Columns, measure: str, arm: Hashable, control: list[object]) -> str:
    words = f"The table seems to have one row an arm, named in {arm!r}. "
    if not control:
        arms = table.named(arm, "arm").dropna().unique()
        words += f"Which of {listing(arms, 8)} is the control? "
        control = ["<your control>"]
    if in_shell():
        words += f"Pass --measure {measure} if each row is a study of its own, or else "
        return words + next_step("--arm COLUMN --control NAME", arm=arm, control=control)
    study = table.labels[table.studies.position or 0]
    return (
        f"{words}Pass measure={measure!r} if each row is a study of its own, or else pair them:\n"
        f"  .es.pair_arms(study={study!r}, arm={arm!r}, control={control!r}).es.effects()"
    )


def refuse_unsaid_spreads(table: Columns, given: ColumnMap, side: str = "1") -> None:
    """Refuse SDs beside a column that calls some of them SEs, unless they were converted."""
    if table.is_fully_named or {f"sd{side}", "spread_type"} & set(given or ()):
        return
    found = table.roles.candidates(
        (forms.GROUP_SUMMARIES if side else forms.ONE_SUMMARY).roles, given
    )
    roles = [stem + side for stem in ("sd", "mean", "n")]
    if f"spread{side}" in found or not {*roles, "spread_type"} <= set(found):
        return
    kinds = to_floats(table.at(found["spread_type"][0]), spread_kind)[0]
    sd, mean, n = (table.evidence.values(found[role][0]) for role in roles)
    with np.errstate(all="ignore"):
        size = np.log(sd / np.abs(mean))
        # An SE is smaller than its SD by √n. Half of that gap, on the log scale, tells them apart.
        halfway = size + np.log(n) / 4
    plain, others = (np.isfinite(halfway) & rows[: len(sd)] for rows in (kinds == 0, kinds > 0))
    if not others.any() or (plain.any() and np.median(halfway[others]) > np.median(size[plain])):
        return
    column, header = (table.labels[found[role][0]] for role in ("spread_type", roles[0]))
    raise InputError(
        f"Column {column!r} says that {counted(int(others.sum()), 'row')} reported no SD, and "
        f"{header!r} is headed as SDs. If it holds each row's own kind of spread, add "
        f"{option('columns', {'spread_type': column})}. If they have all been made SDs, add "
        f"{option('columns', {roles[0]: header})}."
    )


def refuse_r_of_repeats(table: Columns, given: ColumnMap, rows: Mask) -> None:
    """Refuse to take for a study's result the correlation between its two measurements."""
    layouts = [[role] for role in forms.REPEATED]
    # Two variables that are correlated have an SD each. One SD is the baseline's.
    layouts += [] if table.roles.available(["sd2"], given) else [["mean1", "mean2", "sd1"]]
    designs = read_designs(table, given)
    t, r, n = (table.roles.numbers(role, given) for role in ("t", "r", "n"))
    with np.errstate(all="ignore"):
        # A correlation's own t follows from it.
        is_another_test = np.abs(np.abs(r) - np.abs(t) / np.sqrt(t**2 + n - 2)) > 0.011
    is_paired = (designs.paired | designs.crossover) & is_another_test
    signs = [
        table.roles.candidates(roles, given)[roles[0]][0]
        for roles in [*layouts, ["t"]]
        if (rows & (is_paired if roles == ["t"] else table.roles.filled(roles, given))).any()
    ]
    if table.guesses and "r" not in (given or {}):
        signs += [at for at in _measured_twice(table) if (rows & ~blank(table.at(at))).any()]
    if signs:
        raise InputError(
            f"Beside {table.labels[signs[0]]!r}, r may be the correlation between two "
            "measurements, and no result. A change needs mean_pre, mean_post and sd_pre, or mean, "
            f"sd and n of the changes: name them with {option('columns')}. If r is each study's "
            f"result, pass {option('measure', 'correlation')}."
        )


def _measured_twice(table: Columns) -> list[int]:
    """Return the columns of means or SDs before, that have their like after."""
    words = {at: frozenset(words_of(name)) for at, name in table.output.input_names.items()}
    after = {own - {"post"} for own in words.values() if "post" in own}
    before = (at for at, own in words.items() if "pre" in own and own - {"pre"} in after)
    return [at for at in before if words[at] & {"m", "mean", "sd"}]


def refuse_t_of_one_mean(table: Columns, given: ColumnMap, rows: Mask) -> None:
    """Refuse to halve into two groups a sample whose t may be that of its one mean."""
    filled = table.roles.filled
    one = filled(["t", *forms.ONE_MEAN.roles], given)
    if not one.any() and table.guesses and not table.is_fully_named:
        means = [f.roles["mean"] for f in table.guesser.families if "mean" in f.roles]
        one = filled(["t", "n"], given) & (~blank(table.at(means[0])) if means else False)
    constants = [name for name in table.names if labels.names_a_constant(name)]
    if table.guesses and any("chance" in split(name) for name in constants):
        one = one | filled(["t", "n"], given)
    if not (rows & one & ~filled(["n1"], given)).any():
        return
    constant = option("constant", constants[0]) if len(constants) == 1 else option("constant")
    raise InputError(
        "The rows have a t and one n, and the table a single mean or a chance level, so their "
        "design is not known. If each is a "
        f"one-sample test, pass {option('measure', 'one_sample')} with {constant} for the value "
        "that it was tested against. If each compares two equal groups, pass "
        f"{option('measure', 'hedges')}."
    )


def refuse_one_of_several_means(table: Columns, given: ColumnMap) -> None:
    """Refuse to test against 0 a mean that may be one of two groups'."""
    if not table.guesses or "mean" in (given or {}) or (at := table.roles.only("mean")) is None:
        return
    sets = [f.roles for f in table.guesser.families if "mean" in f.roles and not f.is_background]
    # A set that shares its n is another outcome of the same participants.
    size = table.roles.only("n")
    others = [roles["mean"] for roles in sets if roles["mean"] != at and roles.get("n") != size]
    if others:
        name = table.labels[at]
        raise InputError(
            f"{name!r} and {table.labels[others[0]]!r} may be the means of two groups. If so, name "
            f"mean1 sd1 n1 mean2 sd2 n2 with {option('columns')}. If {name!r} stands alone, add "
            f"{option('columns', {'mean': name})}."
        )


def refuse_t_of_an_estimate(table: Columns, given: ColumnMap) -> None:
    """Refuse to halve into two groups a sample whose t is that of some other estimate."""
    t, n = (table.roles.only(role, given) for role in ("t", "n"))
    if t is None or n is None or not table.guesses or "t" in (given or {}):
        return
    values = table.evidence.values
    for family in () if table.roles.available(["n1"], given) else table.guesser.families:
        if not {"effect", "se"} <= set(family.roles):
            continue
        effect, se = (values(family.roles[role]) for role in ("effect", "se"))
        with np.errstate(all="ignore"):
            is_its_test = _are_alike(effect / se, values(t))
            is_its_d = _are_alike(effect, 2 * values(t) / np.sqrt(values(n)))
        if is_its_test and not is_its_d:
            names = {role: table.labels[family.roles[role]] for role in ("effect", "se")}
            raise InputError(
                f"Column {table.labels[t]!r} is {names['effect']!r} over {names['se']!r}, so it "
                f"may be no test of two groups. To pool those, add {option('columns', names)}. If "
                f"each row compares two equal groups, pass {option('measure', 'hedges')}."
            )


def _are_alike(first: Floats, second: Floats) -> bool:
    gaps = np.abs(np.log(np.abs(first / second)))
    return bool(np.isfinite(gaps).any() and np.median(gaps[np.isfinite(gaps)]) < 0.15)


def refuse_wide_network(table: Columns, by: Collection[Hashable]) -> None:
    """Refuse a table whose numbered arms are different treatments from row to row."""
    arms = labels.numbered_arms(table.names)
    if not {1, 2} <= set(arms) or any(table.names[at] in map(str, by) for at in arms.values()):
        return
    # Beside a correlation, they are its two times.
    found = table.roles.available(["n1", "r", "effect", "estimate"])
    if "n1" not in found and ("r" in found or not found):
        return
    columns = [table.at(at) for number, at in arms.items() if number]
    # No treatment is compared with itself, so these are times or the like.
    unlike = ~blank(columns[0]) & (columns[0].astype(str) != columns[1].astype(str)).to_numpy()
    if 2 * np.count_nonzero(unlike) < len(table.frame):
        return
    first, second, *further = (set(column[~blank(column)].astype(object)) for column in columns)
    # Under t1 and t2, numbers may be person-time. Codes of treatments count up from 1.
    both = first | second
    codes = all(isinstance(name, str) or name in range(2 * len(both) + 1) for name in both)
    on_both_sides = first & second and not labels.pair_of_arms(table.names)
    if codes and (any(further) or on_both_sides):
        raise InputError(
            f"This is a network in wide form: {listing(column.name for column in columns)} "
            "name different treatments from row to row, so arm 1 against arm 2 is no one "
            "comparison, and any third arm would be lost. Put it as one row an arm, for "
            f"{'pdes network' if in_shell() else 'es.network()'}."
        )
