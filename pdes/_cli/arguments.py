"""The command's options."""

import argparse
from typing import Any, get_args

from pdes._cli.flags import add_check_flags, add_flags, pair
from pdes._options import values as _options
from pdes._options.fields import fields_of
from pdes._options.model import MODELS
from pdes._options.report import ForestLooks, ForestOptions
from pdes._specification import fields_in
from pdes._version import __version__

_PLOTS = ("forest", "orchard", "funnel", "bubble", "sroc")
_EXAMPLES = """\
examples:
  pdes analyze studies.xlsx
  pdes analyze studies.csv --measure welch_e --test knha -o review.html -o forest.pdf
  pdes analyze trials.csv --measure risk_ratio --method mh --subgroups allocation
  pdes analyze trials.csv --measure risk_ratio --moderators "latitude + year"
  pdes analyze sheet.xlsx --column mean1="Drug mean" --by outcome --json
  pdes analyze arms.csv --arm Arm --control Placebo
"""


def _numbers(text: str) -> range | list[int]:
    try:
        spans = [[int(end) for end in part.split("-")] for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 3, 3-4 or 5-9,12") from None
    ranges = [range(span[0], span[-1] + 1) for span in spans]
    if len(ranges) == len(ranges[0]) == 1:
        return [ranges[0].start]
    return ranges[0] if len(ranges) == 1 else [number for span in ranges for number in span]


def _choices(words: Any) -> dict[str, Any]:
    return {"choices": get_args(words)}


def _command(commands: Any, name: str, purpose: str, epilog: str = "") -> argparse.ArgumentParser:
    """Add a command, with the options that all of them share."""
    command: argparse.ArgumentParser = commands.add_parser(
        name,
        help=purpose,
        description=f"{purpose.capitalize()}.",
        usage="%(prog)s FILE [options]",
        epilog=epilog,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = command.add_argument
    add(
        "file",
        metavar="FILE",
        help="CSV, TSV, text, xlsx, xls, ods, Parquet, Stata, SPSS or R; - is standard input",
    )
    add("--json", action="store_true", help="print JSON")
    add_flags(command, "roles", ["label", "columns"])
    add_flags(command, "rows", ["by", "where"])
    _add_reading(command)
    # A network has its own column of arms, and takes the control as its reference.
    add_flags(command, "rows", ["control"] if name == "network" else ["arm", "control"])
    return command


def _add_reading(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("reading the file (each is guessed if not given)").add_argument
    add("--sheet", metavar="NAME")
    add("--header", metavar="ROWS", type=_numbers, help="such as 3 or 3-4; 0 for none")
    add("--rows", metavar="ROWS", type=_numbers, help="the data rows, such as 5-13")
    add("--encoding", metavar="NAME")
    add("--separator", metavar="CHAR", type=lambda text: "\t" if text in ("tab", r"\t") else text)
    add("--decimal", metavar="CHAR", **_choices(_options.Decimal), help=". or ,")
    add("--missing", metavar="WORD", action="append", help="an entry that means a missing number")
    add("--text", metavar="COLUMN", action="append", default=[], help="keep a column as text")
    add("--cell", metavar="C5=VALUE", type=pair, action="append", default=[], help="replace a cell")


def _add_results(command: argparse.ArgumentParser, formats: str) -> None:
    add = command.add_argument
    add("-o", "--output", metavar="OUT", action="append", default=[], help=f"write {formats}")
    add_flags(command, "model", ["level"])
    add_flags(command, "roles", ["errors"])


def _add_analyze(commands: Any) -> None:
    command = _command(commands, "analyze", "compute effect sizes and pool them", _EXAMPLES)
    _add_results(command, "a .html, .xlsx or .csv report, or a .png, .svg or .pdf plot")
    command.add_argument(
        "--save-plan",
        metavar="PLAN",
        help="write the .toml plan that gives these numbers, or add to it",
    )
    add_flags(
        command.add_argument_group("effect sizes"), "effects", {*fields_in("effects")} - {"level"}
    )
    kinds = (MODELS["pool"], MODELS["subgroups"], MODELS["regress"], MODELS["multivariate"])
    # --moderators is the formula, and --nested gives a multivariate model its studies.
    names = {name for kind in kinds for name in kind.options} - {"level", "moderators", "study"}
    add_flags(command.add_argument_group("the model"), "model", names)
    add_check_flags(command.add_argument_group("how sure is the result"))
    _add_looks(command, _PLOTS, ForestOptions)


def _add_looks(command: argparse.ArgumentParser, kinds: tuple[str, ...], looks: type) -> None:
    group = command.add_argument_group("the plot that -o writes, and a page's forest plot")
    group.add_argument("--plot", choices=kinds, help="its kind, for a file")
    add_flags(group, "forest", fields_of(looks))


def _add_network(commands: Any) -> None:
    example = (
        "example:\n  pdes network arms.csv --measure risk_ratio --reference Placebo -o out.html\n"
    )
    command = _command(commands, "network", "compare many treatments at once", example)
    _add_results(command, "a .html, .xlsx or .csv report, or a .png, .svg or .pdf plot")
    group, network = command.add_argument_group("the network"), MODELS["network"]
    add_flags(group, "effects", network.effect_options)
    add_flags(group, "model", {*network.options} - {"level"}, method={"choices": network.methods})
    add_check_flags(command.add_argument_group("how sure is the result"), ["calibration"])
    _add_looks(command, ("forest", "graph"), ForestLooks)


def _add_compare(commands: Any) -> None:
    example = "example:\n  pdes compare groups.csv --contrast A B --contrast A+B C --equal-var\n"
    command = _command(
        commands, "compare", "give comparable intervals for planned comparisons", example
    )
    _add_results(command, "a .csv or .xlsx table, or a .png, .svg or .pdf plot")
    add = command.add_argument_group("comparisons").add_argument
    add("--kind", **_choices(_options.Kind))
    add("--contrast", nargs=2, metavar="SIDE", action="append", help="two labels; A+B is one side")
    add("--all", action="store_true", help="compare every pair of rows")
    add("--equal-var", action="store_true", help="pool the variances")
    add("--known-sd", action="store_true", help="use a z test")
    add("--adjust", **_choices(_options.Adjust))
    add("--null", type=float, help="a value to test each side against")
    add("--delta", type=float, help="a true difference, for power")


def _add_review(commands: Any) -> None:
    add = commands.add_parser(
        "run",
        help="run a whole review from its plan",
        description="Run a whole review from its plan. The status is 1 if an analysis failed.",
        allow_abbrev=False,
    ).add_argument
    add("plan", metavar="PLAN", help="a .toml file, such as pdes plan drafts")
    formats = "a .html or .xlsx report, .json results, or the overview as .csv, .png, .svg or .pdf"
    add("-o", "--output", metavar="OUT", action="append", default=[], help=f"write {formats}")
    add("--json", action="store_true", help="print JSON")
    add("--against", metavar="OLD.json", help="list the studies and results that have changed")
    command = commands.add_parser(
        "plan",
        help="draft a plan from sheets",
        description='Draft a plan from sheets. What is not sure is left as "?".',
        allow_abbrev=False,
    )
    command.add_argument("files", metavar="FILE", nargs="*", help="the review's sheets")
    command.add_argument("-o", "--output", metavar="PLAN", help="write a .toml file, or add to it")
    command.add_argument("--schema", action="store_true", help="give the JSON Schema of plans")
    _add_reading(command)


def parser() -> argparse.ArgumentParser:
    """Return the parser of `pdes`."""
    top = argparse.ArgumentParser(prog="pdes", description="Meta-analysis of a sheet of studies.")
    top.add_argument("--version", action="version", version=f"pdes {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND", prog="pdes")
    _add_review(commands)
    _add_analyze(commands)
    _add_network(commands)
    _command(commands, "check", "list likely extraction mistakes")
    _add_compare(commands)
    return top
