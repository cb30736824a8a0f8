"""Naming options in a message, in the reader's language: Python's, the shell's or a plan's.

Messages are built in that language from the start, so a user's own text is never rewritten.
"""

import shlex
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_COMMAND: ContextVar[tuple[str, ...] | None] = ContextVar("command", default=None)
_SPELLING: ContextVar[Callable[[str, object], str] | None] = ContextVar("spelling", default=None)
# The flags that are not named as their options are.
_FLAGS = {
    "columns": "column",
    "cells": "cell",
    "formula": "moderators",
    "keys": "by",
    "outcome": "multivariate",
    "data_columns": "data-column",
    "intercept": "no-intercept",
}
# These may be given several times, so new advice adds to what was typed.
_REPEATABLE = {"--column", "--cell", "--by", "--where", "--control", "--missing"}


@contextmanager
def on_command_line(arguments: Sequence[str]) -> Iterator[None]:
    """Have messages speak of flags, and build their advice on these arguments."""
    token = _COMMAND.set(tuple(arguments))
    try:
        yield
    finally:
        _COMMAND.reset(token)


@contextmanager
def spelt_by(spelling: Callable[[str, object], str]) -> Iterator[None]:
    """Have messages write an option and its value in some other way, even on the command line."""
    tokens = _COMMAND.set(None), _SPELLING.set(spelling)
    try:
        yield
    finally:
        _COMMAND.reset(tokens[0])
        _SPELLING.reset(tokens[1])


def in_shell() -> bool:
    """Whether the reader is on the command line."""
    return _COMMAND.get() is not None


def is_spelt_otherwise() -> bool:
    """Whether the reader writes neither Python nor flags."""
    return _SPELLING.get() is not None


def option(name: str, value: object = ...) -> str:
    """Return `header=3` or `--header 3`; without a value, `header=` or `--header`."""
    return (flag if in_shell() else _SPELLING.get() or argument)(name, value)


def either(name: str, value: object = ...) -> str:
    """Return both forms, for a note, which is stored and may be read in either place."""
    return f"{argument(name, value)} ({flag(name, value)})"


def argument(name: str, value: object = ...) -> str:
    """Return an option as Python takes it."""
    return f"{name}=" if value is ... else f"{name}={value!r}"


def flag(name: str, value: object = ...) -> str:
    """Return an option as the shell takes it."""
    word = _flag_name(name)
    if value is ... or value is True:
        return word
    if isinstance(value, Mapping):
        return " ".join(f"{word} {_quoted(key)}={_quoted(item)}" for key, item in value.items())
    if isinstance(value, range):
        value = f"{value.start}-{value.stop - 1}" if len(value) > 1 else value.start
    if isinstance(value, list):
        return " ".join(flag(name, item) for item in value)
    text = _quoted(value)
    return f"{word}={text}" if str(value).startswith("-") else f"{word} {text}"


def next_step(words: str, **options: object) -> str:
    """End a message with what to paste: the whole command, or the arguments to add."""
    typed = _COMMAND.get()
    if typed is None:
        return f"{words}: " + ", ".join(option(*item) for item in options.items())
    if isinstance(named := options.get("columns"), Mapping):
        options["columns"] = {k: v for k, v in named.items() if f"{k}={v}" not in typed}
    replaced = {_flag_name(name) for name in options} - _REPEATABLE
    kept, skipping = [], False
    for word in typed:
        is_value = skipping and not word.startswith("-")
        skipping = word in replaced
        if not is_value and word.partition("=")[0] not in replaced:
            kept.append(shlex.quote(word))
    return f"{words}:\n  " + " ".join(["pdes", *kept, *(flag(*item) for item in options.items())])


def another_command(name: str, flags: Collection[str], **options: object) -> str:
    """Return the line that was typed, for a command that takes only some of its flags."""
    kept, wanted, pending = [], True, False
    for word in (_COMMAND.get() or ())[1:]:
        if word.startswith("-") and word != "-":
            wanted, pending = word.partition("=")[0] in flags, "=" not in word and word != "--json"
        elif not pending:
            wanted = True
        else:
            pending = False
        if wanted:
            kept.append(shlex.quote(word))
    return " ".join(["pdes", name, *kept, *(flag(*item) for item in options.items())])


def _flag_name(name: str) -> str:
    return "--" + _FLAGS.get(name, name).replace("_", "-")


def _quoted(value: object) -> str:
    whole = isinstance(value, float) and value.is_integer()
    text = f"{value:.0f}" if whole else str(value)
    # A lone point or comma would be lost among a sentence's own.
    return f"'{text}'" if text in (".", ",") else shlex.quote(text)
