"""Showing a method's `**options` one by one, to `help()` and to a notebook's completion."""

import inspect
from typing import get_args

from pdes._options.fields import fields_of


def spell_out_options(*classes: type) -> None:
    """Give each method that takes `**options: Unpack[Group]` the signature that this stands for."""
    for method in (member for kind in classes for member in vars(kind).values()):
        if not inspect.isfunction(method):
            continue
        if not (unpacked := get_args(method.__annotations__.get("options"))):
            continue
        signature = inspect.signature(method)
        named = list(signature.parameters.values())[:-1]
        keywords = [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=field.type
            )
            for name, field in fields_of(unpacked[0]).items()
        ]
        method.__signature__ = signature.replace(parameters=named + keywords)  # type: ignore[attr-defined]
        lines = [f"    {name}: {field.help}" for name, field in fields_of(unpacked[0]).items()]
        text = inspect.cleandoc(method.__doc__ or "")
        method.__doc__ = f"{text}\n\nKeyword Args:\n" + "\n".join(lines)
