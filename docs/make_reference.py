"""Write reference.md from the docstrings, and plan.schema.json from the options."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import pdes
from pdes._accessor import Accessor
from pdes._cli.main import main
from pdes._options.fields import fields_of
from pdes._options.model import Layered
from pdes._options.report import BUNDLES, CHECKS, ForestOptions
from pdes._results.modelled import Modelled, WithI2

START = """\
# Reference

The public interface is what `pdes` exports, and what you reach through `df.es` and its results. It
keeps working in later releases, as do output column names and command-line flags. Every name or
module that starts with an underscore is private. `help()` shows these texts too.
"""
RESULTS = (
    *("Result", "Fit", "MultilevelFit", "Subgroups", "Regression", "JointTest", "Multivariate"),
    *("Diagnostic", "Network", "AsymmetryTest", "PetPeese", "Selection", "Bayes", "Absolute"),
    *("Multiverse", "Review"),
)
SHARED = ("self", "level", "columns", "guess", "errors", "prefix", "reverse", "label")


def prose(owner: Any) -> str:
    """Return a docstring as Markdown. The shared options have tables of their own."""
    text = inspect.cleandoc(owner.__doc__ or "").split("\n\nKeyword Args:")[0]
    sections = re.split(r"^(Args|Attributes|Returns|Raises|Examples):\n", text, flags=re.M)
    parts = [sections[0].strip()]
    for kind, indented in zip(sections[1::2], sections[2::2], strict=True):
        body = textwrap.dedent(indented).strip()
        if kind == "Examples":
            parts.append(f"```pycon\n{body}\n```")
        elif kind in ("Returns", "Raises"):
            parts.append(f"{kind}: {' '.join(body.split())}")
        else:
            pairs = (" ".join(item.split()).split(": ", 1) for item in re.split(r"\n(?=\S)", body))
            parts.append("\n".join(f"- `{name}`: {words}" for name, words in pairs))
    return "\n\n".join(parts)


def entry(name: str, member: Any, depth: int, hidden: tuple[str, ...] = ("self",)) -> str:
    heading = f"{'#' * depth} `{name}`"
    if isinstance(member, property | cached_property):
        return f"{heading}\n\n{prose(member)}"
    parameters = inspect.signature(member).parameters.values()
    shown = [p.replace(annotation=p.empty) for p in parameters if p.name not in hidden]
    return f"{heading}\n\n`{name}{inspect.Signature(shown)}`\n\n{prose(member)}"


def members(kind: type, hidden: tuple[str, ...] = ("self",)) -> Iterator[str]:
    for name, member in vars(kind).items():
        if name[0] != "_" and (callable(member) or isinstance(member, property | cached_property)):
            yield entry(name, member, 4, hidden)


def options_table(*groups: type) -> str:
    lines = ["| Option | Default | Meaning |", "|---|---|---|"]
    for field in (field for group in groups for field in fields_of(group).values()):
        choices = f" One of {', '.join(f'`{word!r}`' for word in field.choices)}."
        meaning = field.help + choices if field.choices else field.help
        lines.append(f"| `{field.name}` | `{field.default!r}` | {meaning} |")
    return "\n".join(lines)


def checks_table() -> str:
    lines = ["| Name | Options | Meaning |", "|---|---|---|"]
    for name, check in CHECKS.items():
        options = ", ".join(f"`{option}`" for option in fields_of(check.options))
        lines.append(f"| `{name}` | {options} | {check.help} |")
    lines += [f"| `{name}` | | {bundle.help} |" for name, bundle in BUNDLES.items()]
    return "\n".join(lines)


def result_entries(kind: type) -> Iterator[str]:
    yield from (f"### {kind.__name__}", prose(kind))
    bases = [base for base in kind.__mro__[1:] if base in (pdes.Fit, Modelled, pdes.Result)]
    if bases:
        yield f"It also has all of {' and '.join(f'`{base.__name__}`' for base in bases)}."
    yield from members(kind)
    if WithI2 in kind.__bases__:
        yield from members(WithI2)


def page() -> str:
    parts = [START.strip(), "## Functions"]
    for name in ("es", "read", "run", "coverage", "sample_size"):
        parts.append(entry(f"pdes.{name}", getattr(pdes, name), 3))
    for name in ("load", "names"):
        parts.append(entry(f"pdes.datasets.{name}", getattr(pdes.datasets, name), 3))
    schemas = [
        f"`{name}`" for name, value in vars(pdes.schemas).items() if hasattr(value, "validate")
    ]
    parts += ["### `pdes.InputError`", prose(pdes.InputError)]
    parts += ["### `pdes.schemas`", f"pandera schemas for {', '.join(schemas)}."]
    parts += ["## The accessor, `df.es`", prose(Accessor), "These are left out of the lists below."]
    for part in Accessor.__bases__:
        parts += [f"### {prose(part).rstrip('.')}", *members(part, SHARED)]
    parts += ["## Shared options", "### Of the models", options_table(Layered)]
    parts += ["### Of forest plots", options_table(ForestOptions)]
    parts += ["### What `include=` takes", checks_table(), "## Results"]
    kinds = [getattr(pdes, name) for name in RESULTS]
    for kind in (kinds[0], Modelled, *kinds[1:]):
        parts += result_entries(kind)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(page(), encoding="utf-8")
    assert main(["plan", "--schema", "-o", str(Path(__file__).with_name("plan.schema.json"))]) == 0
