"""Scores that are arithmetic on other scores."""

from __future__ import annotations

import ast
import math
import operator
from collections.abc import Callable, Sequence

from simpleeval import SimpleEval

from ledger.rulebook.expressions import parsed
from ledger.rulebook.scores import Expression
from projections.selection.candidates import Candidates, Lack, Scores, figure
from projections.selection.scores.companies import Lacking


def _finite(function: Callable[..., float]) -> Callable[..., float]:
    """An overflow on the way must not come out as a plain 0."""

    def checked(*numbers: float) -> float:
        if not math.isfinite(result := float(function(*map(float, numbers)))):
            raise OverflowError
        return result

    return checked


_OPERATORS: dict[type[ast.AST], Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Not: operator.not_,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_FUNCTIONS = {"min": min, "max": max, "abs": abs, "sqrt": math.sqrt}
_UNDEFINED = {
    ZeroDivisionError: "divides by zero",
    OverflowError: "overflows",
    ValueError: "takes an undefined root or power",
}


def expression(candidates: Candidates, block: Expression, ids: Sequence[str]) -> Scores:
    """A score that a candidate lacks matters only if its branch of a condition is taken."""
    tree, inputs = parsed(block.text), {name: candidates.score(name, ids) for name in block.reads()}
    own = next(name for name, each in candidates.rules.scores.items() if each is block)
    evaluator = SimpleEval({sign: _finite(each) for sign, each in _OPERATORS.items()}, _FUNCTIONS)
    either = evaluator.nodes[ast.BoolOp]
    evaluator.nodes[ast.BoolOp] = lambda node: bool(either(node))
    scores: dict[str, float | Lack] = {}
    for id_ in ids:

        def value_of(node: ast.Name, id_: str = id_) -> float:
            if isinstance(value := inputs[node.id][id_], Lack):
                raise Lacking(*value)
            return value

        evaluator.names = value_of
        try:
            scores[id_] = value = float(evaluator.eval(block.text, tree))
            candidates.workings[id_].append(f"{own} = {' '.join(block.text.split())} = {figure(value)}")
        except Lacking as error:
            scores[id_] = error.lack
        except (ZeroDivisionError, OverflowError, ValueError) as error:
            scores[id_] = Lack(f"a {own} that is defined: {block.text} {_UNDEFINED[type(error)]}", young=True)
    return scores
