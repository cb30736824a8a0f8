"""Write reference.md from the docstrings."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import pdes
from pdes._accessor import Accessor

START = """\
# Reference

The public interface is what `pdes` exports, and what you reach through `df.es` and its results. It
keeps working in later releases, as do output column names and command-line flags. Every name or
module that starts with an underscore is private: get results from the methods, and do not import
their classes. `help()` shows these texts too, with examples.
"""
RESULTS = (
    *(
        "base.result.Result",
        "modelled.Modelled",
        "pooled.fit.Fit",
        "pooled.multilevel.MultilevelFit",
    ),
    *(
        "pooled.subgroups.Subgroups",
        "regressions.regression.Regression",
        "regressions.joint.JointTest",
    ),
    *("regressions.multivariate.Multivariate", "diagnostic.Diagnostic", "networks.network.Network"),
    *(
        "checks.small_studies.AsymmetryTest",
        "checks.adjusted.PetPeese",
        "checks.adjusted.Selection",
    ),
    *("checks.bayes.Bayes", "checks.absolute.Absolute", "multiverse.Multiverse"),
)
SHARED = ("self", "level", "columns", "errors", "prefix", "reverse", "label")


def prose(owner: Any) -> str:
    """Return a docstring as Markdown, without its examples."""
    text = inspect.cleandoc(owner.__doc__ or "").split("\n\nExamples:")[0]
    parts = re.split(r"^(Args|Attributes|Returns|Raises):\n", text, flags=re.M)
    found = [parts[0].strip()]
    for kind, body in zip(parts[1::2], parts[2::2], strict=True):
        items = re.split(r"\n(?=\S)", textwrap.dedent(body).strip())
        if kind in ("Returns", "Raises"):
            found.append(f"{kind}: {' '.join(body.split())}")
        else:
            pairs = (" ".join(item.split()).split(": ", 1) for item in items)
            found.append("\n".join(f"- `{name}`: {words}" for name, words in pairs))
    return "\n\n".join(found)


def entry(name: str, member: Any, hidden: tuple[str, ...] = ("self",)) -> str:
    if isinstance(member, property | cached_property):
        return f"**`{name}`**: {prose(member)}"
    signature = inspect.signature(member)
    shown = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name not in hidden
    ]
    return f"**`{name}{inspect.Signature(shown)}`**: {prose(member)}"


def members(kind: type, hidden: tuple[str, ...] = ("self",)) -> Iterator[str]:
    for name, member in vars(kind).items():
        if name[0] != "_" and (callable(member) or isinstance(member, property | cached_property)):
            yield entry(name, member, hidden)


def page() -> str:
    parts = [START.strip(), "## Functions"]
    parts += [
        entry(f"pdes.{name}", getattr(pdes, name)) for name in ("read", "coverage", "sample_size")
    ]
    parts += [
        entry(f"pdes.datasets.{name}", getattr(pdes.datasets, name)) for name in ("load", "names")
    ]
    schemas = [name for name, own in vars(pdes.schemas).items() if hasattr(own, "validate")]
    parts.append(f"**`pdes.InputError`**: {prose(pdes.InputError)}")
    parts.append(f"**`pdes.schemas`**: pandera schemas for {', '.join(f'`{n}`' for n in schemas)}.")
    parts += ["## The accessor, `df.es`", prose(Accessor), "These are left out of the lists below."]
    for part in Accessor.__bases__:
        parts += [f"### {prose(part).rstrip('.')}", *members(part, SHARED)]
    parts.append("## Results")
    for place in RESULTS:
        module, name = place.rsplit(".", 1)
        kind = getattr(import_module(f"pdes._results.{module}"), name)
        bases = [
            f"`{b.__name__}`"
            for b in kind.__mro__[1:]
            if b.__name__ in ("Fit", "Modelled", "Result")
        ]
        also = [f"It also has all of {' and '.join(bases)}."] * bool(bases)
        parts += [f"### {name}", prose(kind), *also, *members(kind)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(page(), encoding="utf-8")
