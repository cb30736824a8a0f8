"""A table, written in random combinations of the forms that people use, reads back the same."""

import numpy as np
from hypothesis import event, given, settings
from hypothesis import strategies as st

import pdes
from tests.files.writers import as_text, as_workbook
from tests.reference import assert_close, read_noting, two_groups

NAMES = ["NA", "007", "Müller, 2019", "O'Brien; Lee", 'The "big" trial', "Umeå", "n/a"]
arm = st.tuples(
    st.integers(-3_000_000, 3_000_000), st.integers(1, 3_000_000), st.integers(2, 30_000)
)
one_of = st.sampled_from


@st.composite
def sheets(draw):
    places = draw(one_of([0, 1, 3]))
    size = draw(one_of([1, 1000]))
    values = [
        [
            x
            for mean, sd, n in arms
            for x in (mean // size / 10**places, (sd // size + 1) / 10**places, n)
        ]
        for arms in draw(st.lists(st.tuples(arm, arm), min_size=2, max_size=7))
    ]
    kind = draw(one_of(["text", "text", "text", "xlsx", "xls", "ods"]))
    encoding = draw(one_of(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    mark = draw(one_of(".,"))
    thousands = draw(one_of(["", "\xa0", "'", "," if mark == "." else "."]))
    # In a comma-separated file, 1.234 is by convention a decimal.
    separator = draw(one_of(";\t|" if thousands == "." else ",;\t|"))
    minus = draw(one_of("-–" if encoding == "cp1252" else "-−"))
    native, pad = kind != "text" and draw(st.booleans()), draw(one_of(["", " ", "\xa0"]))
    joined = draw(one_of([None, None, "{} ({})", "{} ± {}"]))

    def text(value, digits):
        return f"{value:,.{digits}f}".translate({44: thousands, 46: mark, 45: minus})

    def cells(mean, sd, n):
        if joined:
            return [joined.format(text(mean, places), text(sd, places)), text(n, 0)]
        return (
            [mean, sd, n]
            if native
            else [text(mean, places) + pad, pad + text(sd, places), text(n, 0)]
        )

    stats = ["Mean (SD)", "N"] if joined else ["Mean", "SD", "Total"]
    blanks = [""] * (len(stats) - 1)
    header = [
        ["Study", *(f"{group} {name}" for group in ("Treatment", "Control") for name in stats)]
    ]
    if draw(st.booleans()):
        header = [["Study", "Experimental", *blanks, "Control", *blanks], ["", *stats, *stats]]
    body = [
        [name, *cells(*row[:3]), *cells(*row[3:])] for name, row in zip(NAMES, values, strict=False)
    ]
    names = NAMES[: len(body)]
    if word := draw(one_of([None, "NR", "NA", "n/a", "#N/A", "-", "–", ""])):
        body.append(["Unpublished", word, *body[0][2:]])
        values.append([np.nan, np.nan if joined else values[0][1], *values[0][2:]])
        names.append("Unpublished")
    if draw(st.booleans()):
        body.insert(1, [""] * len(body[0]))
    above = draw(
        one_of([[], [["Table 2. Pain, at 12 weeks"]], [["Review"], [], ["Version", 2], []]])
    )
    below = draw(one_of([[], [["* NR: not reported"]], [[], ["Note: means", " SDs in 2019"]]]))
    rows = [*above, *header, *body, *below]
    if draw(st.booleans()):
        rows = [["", *row[:1], "", *row[1:]] for row in rows]

    if kind == "text":
        newline = draw(one_of(["\n", "\r\n", "\r"]))
        file = as_text(
            rows, separator, encoding, newline, draw(one_of(["", f"sep={separator}{newline}"]))
        )
    else:
        file = as_workbook(kind, About=[["Extraction form"]], Data=rows)
    return file, names, two_groups(*values), mark, places == 3 or thousands in (",", ".")


@settings(max_examples=600)
@given(sheets())
def test_any_combination_reads_back_or_is_called_ambiguous(sheet):
    file, names, table, mark, may_be_ambiguous = sheet
    try:
        frame, _ = read_noting(file)
        problem = None
    except pdes.InputError as error:
        problem = str(error)
        file.seek(0)
        frame, _ = read_noting(file, decimal=mark)
    event("ambiguous" if problem else "read")
    assert problem is None or (may_be_ambiguous and "decimal=" in problem and "(cell " in problem)
    assert list(frame["Study"]) == names
    assert_close(frame.iloc[:, 1:], table, 1e-12)
    assert_close(frame.es.hedges()["effect"], table.es.hedges()["effect"], 1e-12)
