"""The language of expressions over scores: what may be written, as a tree that holds nothing else."""

from __future__ import annotations

import ast
import keyword
import re
from functools import lru_cache

LONGEST, DEEPEST, HIGHEST_POWER = 500, 20, 100
# Each function, with the fewest and the most arguments that it takes.
FUNCTIONS = {"min": (2, LONGEST), "max": (2, LONGEST), "abs": (1, 1), "sqrt": (1, 1)}
_ARITHMETIC = ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.UAdd, ast.USub
_LOGIC = ast.And, ast.Or, ast.Not, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq
_ALLOWED = *_ARITHMETIC, *_LOGIC, ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.Name, ast.Load
_SIGNS = str.maketrans({"\u00d7": "*", "\u2212": "-", "\u00f7": "/"})
# A score may well be called `yield` or `return`, which the parser would take for its own words.
_RESERVED = re.compile(rf"\b({'|'.join(sorted({*keyword.kwlist} - {'and', 'or', 'not', 'if', 'else'}))})\b")
_MARK = "_reserved_"
_LANGUAGE = "use numbers, scores, + - * / **, comparisons, and, or, not, if with else, min, max, abs and sqrt"


@lru_cache(maxsize=256)
def parsed(text: str) -> ast.expr:
    """Raises ValueError for anything but arithmetic on numbers and names."""
    if len(text) > LONGEST:
        raise ValueError(f"an expression has at most {LONGEST} characters; give parts of it scores of their own")
    if sign := re.search(r"[#\\\x00]", text):
        raise ValueError(f"{sign[0]!r} cannot stand in an expression; {_LANGUAGE}")
    try:
        tree = ast.parse(_RESERVED.sub(rf"{_MARK}\1", " ".join(text.translate(_SIGNS).split())), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"{text[:60]!r} cannot be read as an expression; {_LANGUAGE}") from None
    _check(tree, 1)
    return tree


def names(text: str) -> tuple[str, ...]:
    """The scores that an expression reads."""
    nodes = list(ast.walk(parsed(text)))
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    return tuple(dict.fromkeys(node.id for node in nodes if isinstance(node, ast.Name) and node not in called))


def _check(node: ast.AST, depth: int) -> None:
    if depth > DEEPEST:
        raise ValueError(f"an expression is at most {DEEPEST} operations deep; give parts of it scores of their own")
    parts = [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
    signs = [each for each in ast.iter_child_nodes(node) if not isinstance(each, ast.expr)]
    match node:
        case ast.Name():
            node.id = node.id.removeprefix(_MARK)
        case ast.Constant(value=int() | float() as number):
            if not abs(number) < 1e100:
                raise ValueError("a number in an expression must be below 1e100")
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in FUNCTIONS:
            if not FUNCTIONS[name][0] <= len(arguments) <= FUNCTIONS[name][1]:
                raise ValueError(f"{name} takes {'one number' if FUNCTIONS[name][1] == 1 else 'two numbers or more'}")
        case ast.BinOp(op=ast.Pow(), left=base, right=exponent):
            power = exponent.operand if isinstance(exponent, ast.UnaryOp) else exponent
            is_small = (
                isinstance(power, ast.Constant)
                and isinstance(power.value, int | float)
                and power.value <= HIGHEST_POWER
            )
            if not is_small or any(isinstance(each, ast.Pow) for each in ast.walk(base)):
                raise ValueError(f"a power must be a plain number of at most {HIGHEST_POWER}, and not of another power")
        case _ if not all(isinstance(each, _ALLOWED) for each in (node, *signs)):
            raise ValueError(f"{ast.unparse(node).replace(_MARK, '')[:60]!r} is not allowed; {_LANGUAGE}")
    for part in parts:
        _check(part, depth + 1)
