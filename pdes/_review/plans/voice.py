"""Options as a plan spells them, for messages."""

import json
import re
from collections.abc import Mapping
from contextlib import AbstractContextManager

from pdes._advice import spelt_by
from pdes._specification import fields_in

_KEYS = {"by": "each", "keys": "each", "label": "columns.study", "errors": "effects.errors"}
_KEYS |= {"arm": "arms.arm", "control": "arms.control", "subgroups": "subgroups"}
_KEYS |= {"within": "arms.within"}


def in_a_plan() -> AbstractContextManager[None]:
    """Have messages name options by their keys."""
    return spelt_by(_spelling)


def _spelling(name: str, value: object) -> str:
    sections = (s for s in ("model", "effects", "forest") if name in fields_in(s))
    key = _KEYS.get(name) or next((f"{section}.{name}" for section in sections), name)
    return key if value is ... else f"{key} = {as_toml(value)}"


def as_toml(value: object) -> str:
    """Write a value on one line."""
    if isinstance(value, Mapping):
        keys = (
            key if re.fullmatch(r"[\w-]+", key, re.A) else as_toml(key) for key in map(str, value)
        )
        pairs = (f"{key} = {as_toml(item)}" for key, item in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}" if value else "{}"
    if isinstance(value, range):
        return f'"{value.start}-{value.stop - 1}"'
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, float):
        return repr(float(value))
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", r"\u007f")
