"""From an expression's text to a tree that holds only what is allowed.

Names, numbers and texts are taken out first, so Python's parser sees nothing that a user typed but
signs. It only builds the tree: nothing is compiled or run.
"""

import ast
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

from pdes._problems import InputError, listing, shorten
from pdes._review.expressions.values import text_of
from pdes._review.limits import DEEPEST, LONGEST_EXPRESSION
from pdes._review.plans.mistakes import did_you_mean

Constant: TypeAlias = float | str | bool


@dataclass(frozen=True)
class Literal:
    """A number, a text, or true or false."""

    value: Constant


@dataclass(frozen=True)
class ColumnName:
    """A column."""

    name: str


@dataclass(frozen=True)
class Operation:
    """An operator, a function or a `list`, with its operands."""

    name: str
    operands: "tuple[Node, ...]"


Node: TypeAlias = Literal | ColumnName | Operation

# The least and the greatest number of arguments.
FUNCTIONS = dict.fromkeys(("log", "exp", "sqrt", "abs", "missing"), (1, 1)) | {
    "coalesce": (1, 50),
    "if_else": (3, 3),
    "contains": (2, 2),
}
_OPERATORS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//"},
    **{ast.Mod: "%", ast.Pow: "**", ast.USub: "negative", ast.UAdd: "positive"},
    **{ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="},
    **{ast.In: "in", ast.NotIn: "not in", ast.And: "and", ast.Or: "or"},
    **{ast.Not: "not", ast.Invert: "not"},
}
_TOKEN = re.compile(
    r"""\s*+(?:
    `(?P<quoted>(?:[^`]|``)*+)`
    |(?P<text>'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|‘.*?’(?!\w)|[“„].*?[”“])
    |(?P<number>(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?+)(?![\w.])
    |(?P<name>[^\W\d]\w*+(?:\.\w++)*+)
    |(?P<sign>\*\*|//|[=!<>]=|[-+*/%<>()\[\],&|~≤≥≠−])
    )""",
    re.VERBOSE | re.DOTALL,
)
# As in pandas, & and | bind as loosely as the words do.
_SIGNS = {"&": "and", "|": "or", "≤": "<=", "≥": ">=", "≠": "!=", "−": "-"}
_WORDS = ("and", "or", "not", "in")
_TRUTHS = dict.fromkeys(("True", "true", "TRUE"), True) | dict.fromkeys(
    ("False", "false", "FALSE"), False
)
_TESTS = ("==", "!=", "<", "<=", ">", ">=", "in", "not in", "missing", "contains")
_HINTS = {
    "=": "To compare, write ==.",
    "^": "For a power, write **.",
    "!": "Write not, or !=.",
    **dict.fromkeys("'\"`‘“", "That quote is not closed."),
}
_GRAMMAR = (
    "An expression has columns, numbers, 'text', lists, arithmetic, comparisons, in, and, or, "
    f"not (in small letters), and the functions {', '.join(FUNCTIONS)}. A column whose name has "
    "spaces or signs goes in `backticks`."
)
_TOO_DEEP = f"The expression is nested more than {DEEPEST} deep, the limit."


@lru_cache(maxsize=16_384)
def parse(expression: str) -> Node:
    """Return an expression's tree, or refuse it."""
    if len(expression) > LONGEST_EXPRESSION:
        raise InputError(
            f"The expression is longer than {LONGEST_EXPRESSION:,} characters, the limit."
        )
    skeleton, leaves = _skeleton(expression.strip())
    try:
        return _tree(ast.parse(skeleton, mode="eval").body, leaves, 0)
    except (RecursionError, MemoryError):
        raise InputError(_TOO_DEEP) from None
    except SyntaxError as error:
        if "too many nested" in str(error):
            raise InputError(_TOO_DEEP) from None
        raise InputError(f"{shorten(expression)!r} cannot be read. {_GRAMMAR}") from None


def _skeleton(expression: str) -> tuple[str, dict[str, Literal | ColumnName]]:
    """Return the signs, with a placeholder for each name, number and text."""
    words: list[str] = []
    leaves: dict[str, Literal | ColumnName] = {}
    at = 0
    while at < len(expression):
        if (token := _TOKEN.match(expression, at)) is None:
            rest = expression[at:].lstrip()
            raise InputError(
                f"{shorten(expression)!r} cannot be read from {shorten(rest, 20)!r} on. "
                + _HINTS.get(rest[0], _GRAMMAR)
            )
        at = token.end()
        if word := token["sign"] or (token["name"] in _WORDS and token["name"]):
            words.append(_SIGNS.get(word, word))
        else:
            words.append(f"_{len(leaves)}")
            leaves[words[-1]] = _leaf(token)
    return " ".join(words), leaves


def _leaf(token: re.Match[str]) -> Literal | ColumnName:
    if token["number"] is not None:
        return Literal(float(token["number"]))
    if token["text"] is not None:
        escapes = {"n": "\n", "t": "\t"}
        text = text_of(token["text"][1:-1])
        return Literal(re.sub(r"""\\([\\'"nt])""", lambda m: escapes.get(m[1], m[1]), text))
    if token["quoted"] is not None:
        return ColumnName(token["quoted"].replace("``", "`"))
    name = token["name"]
    return Literal(_TRUTHS[name]) if name in _TRUTHS else ColumnName(name)


def _tree(node: ast.expr, leaves: dict[str, Literal | ColumnName], depth: int) -> Node:
    if depth > DEEPEST:
        raise InputError(_TOO_DEEP)

    tree = _node(node, leaves, depth)
    if isinstance(tree, Operation):
        _refuse_constant_test(tree)
    return tree


def _refuse_constant_test(tree: Operation) -> None:
    """A test that names no column is the same for every row, and was surely meant otherwise."""
    if tree.name in _TESTS and not columns_in(tree):
        raise InputError(
            f"The test with {tree.name} names no column. Text goes in 'quotes', and a column "
            "whose name has spaces in `backticks`."
        )
    for part in tree.operands if tree.name in ("and", "or", "not") else ():
        if not columns_in(part) and not (
            isinstance(part, Literal) and isinstance(part.value, bool)
        ):
            raise InputError(
                f"Beside {tree.name} stands a value, and no test. For one of several, write "
                "Arms in [1, 2]."
            )


def _node(node: ast.expr, leaves: dict[str, Literal | ColumnName], depth: int) -> Node:
    def below(*nodes: ast.expr) -> tuple[Node, ...]:
        return tuple(_tree(one, leaves, depth + 1) for one in nodes)

    match node:
        case ast.Name():
            return leaves[node.id]
        case ast.BinOp():
            return Operation(_OPERATORS[type(node.op)], below(node.left, node.right))
        case ast.BoolOp():
            return Operation(_OPERATORS[type(node.op)], below(*node.values))
        case ast.UnaryOp():
            return _unary(_OPERATORS[type(node.op)], *below(node.operand))
        case ast.List() | ast.Tuple():
            if not all(isinstance(item, Literal) for item in below(*node.elts)):
                raise InputError(
                    "A comma makes a list, which holds numbers and 'text', as in ['A', 'B']. "
                    "Write a number as 1000.5."
                )
            return Operation("list", below(*node.elts))
        case ast.Compare():
            sides = below(node.left, *node.comparators)
            names = (_OPERATORS[type(sign)] for sign in node.ops)
            tests = tuple(Operation(name, sides[at : at + 2]) for at, name in enumerate(names))
            return tests[0] if len(tests) == 1 else Operation("and", tests)
        case ast.Call(func=ast.Name() as function, keywords=[]):
            return _call(leaves[function.id], below(*node.args))
    raise SyntaxError


def _unary(name: str, operand: Node) -> Node:
    if name != "not" and isinstance(operand, Literal) and isinstance(operand.value, float):
        return Literal(-operand.value) if name == "negative" else operand
    return Operation(name, (operand,))


def _call(function: Literal | ColumnName, arguments: tuple[Node, ...]) -> Node:
    if isinstance(function, Literal):
        raise SyntaxError
    if function.name not in FUNCTIONS:
        advice = did_you_mean(function.name, FUNCTIONS)
        raise InputError(
            f"There is no function {shorten(function.name)!r}.{advice} The functions are "
            f"{listing(FUNCTIONS)}. A column whose name has brackets goes in `backticks`."
        )
    least, most = FUNCTIONS[function.name]
    if not least <= len(arguments) <= most:
        count = least if least == most else f"{least} to {most}"
        raise InputError(f"{function.name}() takes {count}, and has {len(arguments)} arguments.")
    return Operation(function.name, arguments)


def columns_in(node: Node) -> list[str]:
    """Return the columns that an expression names."""
    if isinstance(node, Operation):
        return list(dict.fromkeys(name for part in node.operands for name in columns_in(part)))
    return [node.name] if isinstance(node, ColumnName) else []


def values_in(node: Node) -> set[Constant]:
    """Return the numbers and texts that it has."""
    if isinstance(node, Operation):
        return {value for part in node.operands for value in values_in(part)}
    return {node.value} if isinstance(node, Literal) else set()


def quoted_name(name: str) -> str:
    """Write a column's name as an expression takes it."""
    is_plain = re.fullmatch(r"[^\W\d]\w*", name) and name not in (*_WORDS, *_TRUTHS)
    return name if is_plain else "`" + name.replace("`", "``") + "`"


def quoted_value(value: object) -> str:
    """Write a cell as an expression takes it."""
    if isinstance(value, int | float):
        return repr(value).removesuffix(".0")
    return "'" + re.sub(r"([\\'])", r"\\\1", str(value)) + "'"
