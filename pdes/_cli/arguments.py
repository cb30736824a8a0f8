"""The command's options."""

import argparse
from typing import Any, get_args

from pdes._accessor import EFFECT_METHODS
from pdes._measures.catalog import GIVEN
from pdes._options import values as _options
from pdes._version import __version__

_MEASURES = (*EFFECT_METHODS, GIVEN)
# Options that are handed to the effect method under the same name.
MEASURE_OPTIONS = (
    *("ci", "variance", "scale", "r", "dof", "standardizer", "constant", "continuity", "log"),
    *("relative", "double_zero", "convert"),
)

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


def _pair(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name.strip(), value


def _numbers(text: str) -> range | list[int]:
    try:
        spans = [[int(end) for end in part.split("-")] for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 3, 3-4 or 5-9,12") from None
    ranges = [range(span[0], span[-1] + 1) for span in spans]
    if len(ranges) == len(ranges[0]) == 1:
        return [ranges[0].start]
    return ranges[0] if len(ranges) == 1 else [number for span in ranges for number in span]


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _choices(*options: Any) -> dict[str, Any]:
    return {"choices": list(dict.fromkeys(value for own in options for value in get_args(own)))}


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
    add("--label", metavar="COLUMN", help="the column that names the studies")
    add("--by", metavar="COLUMN", action="append", default=[], help="treat each value separately")
    add(
        "--column",
        metavar="ROLE=NAME",
        type=_pair,
        action="append",
        default=[],
        help="name an input",
    )
    add(
        "--where",
        metavar="COLUMN=VALUE",
        action="append",
        default=[],
        help="use only these rows; COLUMN!=VALUE leaves rows out",
    )
    add = command.add_argument_group("reading the file (each is guessed if not given)").add_argument
    add("--sheet", metavar="NAME")
    add("--header", metavar="ROWS", type=_numbers, help="such as 3 or 3-4; 0 for none")
    add("--rows", metavar="ROWS", type=_numbers, help="the data rows, such as 5-13")
    add("--encoding", metavar="NAME")
    add("--separator", metavar="CHAR", type=lambda text: "\t" if text in ("tab", r"\t") else text)
    add("--decimal", metavar="CHAR", **_choices(_options.Decimal), help=". or ,")
    add("--missing", metavar="WORD", action="append", help="an entry that means a missing number")
    add("--text", metavar="COLUMN", action="append", default=[], help="keep a column as text")
    add(
        "--cell", metavar="C5=VALUE", type=_pair, action="append", default=[], help="replace a cell"
    )
    arms = "the column of arms, in a table with one row an arm"
    # A network of contrasts has two.
    add("--arm", metavar="COLUMN", action="append" if name == "network" else "store", help=arms)
    add("--control", metavar="NAME", action="append", help="the control arm in that column")
    return command


def _add_results(command: argparse.ArgumentParser, formats: str) -> None:
    add = command.add_argument
    add("-o", "--output", metavar="OUT", action="append", default=[], help=f"write {formats}")
    add("--level", type=float, default=0.95, help="the confidence level (0.95)")
    add("--errors", default="raise", **_choices(_options.Errors), help="coerce leaves bad rows out")


def _add_analyze(commands: Any) -> None:
    command = _command(commands, "analyze", "compute effect sizes and pool them", _EXAMPLES)
    _add_results(command, "a .html, .xlsx or .csv report, or a .png, .svg or .pdf plot")
    add = command.add_argument_group("effect sizes").add_argument
    add(
        "--measure",
        choices=_MEASURES,
        metavar="NAME",
        help=f"{', '.join(_MEASURES)} (from the columns)",
    )
    add(
        "--reverse",
        metavar="COLUMN[=VALUE]",
        nargs="?",
        const=True,
        help="flip all rows, those marked true, or those with a value",
    )
    add("--ci", **_choices(_options.Interval), help="hedges: the interval")
    add("--variance", **_choices(_options.Variance), help="hedges: the variance")
    scales = _choices(_options.CrossoverScale, _options.ProportionScale, _options.CorrelationScale)
    add("--scale", **scales, help="crossover, proportion, correlation: the scale")
    add("--dof", **_choices(_options.CrossoverDof), help="crossover: the degrees of freedom")
    add("--r", type=float, help="the correlation of repeated measures, where none is reported")
    divisors = _choices(_options.Standardizer, _options.ChangeStandardizer)
    add("--standardizer", **divisors, help="paired, controlled_change: the SD to divide by")
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add("--relative", **switch, help="variability_ratio: of coefficients of variation")
    add("--convert", **switch, help="convert between d, odds ratios and correlations")
    add("--double-zero", **_choices(_options.DoubleZero), help="ratios: studies with no events")
    add("--constant", type=_number_or_text, help="one_sample: a number or a column")
    add("--continuity", type=float, help="binary measures: added where a cell is zero")
    add("--log", **switch, help="reported: the estimates are ratios")
    models = command.add_argument_group("pooling")
    add = models.add_argument
    add("--method", **_choices(_options.Method), help="(reml, or a RevMan file's own)")
    add("--test", default="z", **_choices(_options.Test))
    add("--tau2", default="separate", **_choices(_options.Tau2), help="of the subgroups")
    add("--cluster", metavar="COLUMN", help="cluster-robust errors")
    add("--sensitivity", action="store_true", help="add leave-one-out and influence")
    add("--cumulative", metavar="COLUMN", help="add a cumulative analysis in this order")
    add("--bias", action="store_true", help="add a test of asymmetry, and trim and fill")
    add = models.add_mutually_exclusive_group().add_argument
    add("--subgroups", metavar="COLUMN", help="pool each group, and test between them")
    add("--moderators", metavar="FORMULA", help='a meta-regression, such as "dose * region"')
    several: dict[str, Any] = {"action": "append", "default": []}
    add = models.add_argument
    add("--no-intercept", dest="intercept", action="store_false", help="a mean for each category")
    add("--joint-test", metavar="TERM", **several, help="test these terms together")
    add("--blup", action="store_true", help="add each row's predicted true effect")
    add("--profile", action="store_true", help="add an interval for each variance")
    _add_dependence(command.add_argument_group("several effects a study").add_argument)
    _add_checks(command.add_argument_group("how sure is the result").add_argument)
    add = _add_looks(command, _PLOTS)
    add("--sort", metavar="COLUMN", help="a column, or effect or weight")
    add("--data-column", metavar="COLUMN", **several, help="print this beside each study")
    add("--risk-of-bias", metavar="COLUMN", **several, help="draw this as traffic lights")
    add("--also", metavar="METHOD", **several, **_choices(_options.Method), help="a second diamond")


def _add_looks(command: argparse.ArgumentParser, kinds: tuple[str, ...]) -> Any:
    add = command.add_argument_group(
        "the plot that -o writes, and a page's forest plot"
    ).add_argument
    add("--plot", choices=kinds, help="its kind, for a file")
    add("--title", metavar="TEXT")
    add("--xlabel", metavar="TEXT")
    add("--favours", metavar=("LEFT", "RIGHT"), nargs=2)
    add("--xlim", metavar=("LOW", "HIGH"), nargs=2, type=float)
    add("--digits", metavar="N", type=int, help="the number of decimals")
    add("--per", metavar="N", type=float, help="show proportions and rates per 1000, say")
    add("--color", metavar="NAME")
    add("--no-prediction", dest="prediction", action="store_false", help="no prediction interval")
    return add


def _add_network(commands: Any) -> None:
    example = (
        "example:\n  pdes network arms.csv --measure risk_ratio --reference Placebo -o out.html\n"
    )
    command = _command(commands, "network", "compare many treatments at once", example)
    _add_results(command, "a .html, .xlsx or .csv report, or a .png, .svg or .pdf plot")
    add = command.add_argument_group("the network").add_argument
    add("--study", metavar="COLUMN", help="the column of studies")
    add("--measure", choices=_MEASURES, metavar="NAME", help="one of two groups, as for analyze")
    add("--reference", metavar="NAME", help="(a placebo or control, else the most studied)")
    add("--method", default="reml", **_choices(_options.NetworkMethod))
    add("--continuity", type=float, default=0.5, help="added where a cell is zero")
    _add_looks(command, ("forest", "graph"))


def _add_checks(add: Any) -> None:
    add("--multiverse", action="store_true", help="add every defensible analysis")
    add("--pet-peese", action="store_true", help="add PET-PEESE")
    add("--selection", action="store_true", help="add a selection model")
    add("--steps", metavar="P", type=float, action="append", help="its one-sided steps (0.025)")
    add("--side", **_choices(_options.Side), help="where its significant effects lie")
    add("--bayes", action="store_true", help="add a Bayesian fit")
    add("--tau-scale", metavar="X", type=float, help="of its half-normal prior (0.5, with no unit)")
    add("--prior-mean", metavar="X", type=float, help="of its prior for the effect (0)")
    add("--prior-sd", metavar="X", type=float, help="of that prior (flat)")
    add("--absolute", metavar="RISK", type=float, help="add risks, at this risk without treatment")
    add("--ratio", **_choices(_options.Ratio), help="its kind of ratio, if the table does not say")


def _add_dependence(add: Any) -> None:
    several: dict[str, Any] = {"action": "append", "default": []}
    add("--nested", metavar="COLUMN", **several, help="a variance for each level, outermost first")
    add("--multilevel", metavar="COLUMN", help="the same, for one level")
    add("--crossed", metavar="COLUMN", **several, help="a variance across the nesting")
    add("--related", metavar="COLUMN=FILE", type=_pair, **several, help="correlated levels")
    add("--rho", type=float, help="the correlation of sampling errors within a study")
    add("--covariance", metavar="FILE", help="or their covariance, in the order of the rows")
    add("--shared-control", metavar="COLUMN", help="these studies' rows may share a control group")
    add("--aggregate", metavar="COLUMN", help="combine each study's effects first, with --rho")
    add("--multivariate", metavar="COLUMN", help="pool these outcomes together")
    add("--structure", **_choices(_options.Structure), help="of the outcomes' covariance")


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


def parser() -> argparse.ArgumentParser:
    """Return the parser of `pdes`."""
    top = argparse.ArgumentParser(prog="pdes", description="Meta-analysis of a sheet of studies.")
    top.add_argument("--version", action="version", version=f"pdes {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND", prog="pdes")
    _add_analyze(commands)
    _add_network(commands)
    _command(commands, "check", "list likely extraction mistakes")
    _add_compare(commands)
    return top
