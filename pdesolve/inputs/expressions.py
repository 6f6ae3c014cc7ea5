"""Arithmetic written as text. It is parsed and walked, never run, and all its numbers are floats."""

import ast
import functools
import math
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

LONGEST, DEEPEST = 4000, 100
"""Characters and levels: more than a person writes, and well within Python's limit on recursion."""

_Value = float | checks.Array

_where: Callable[..., _Value] = np.where
_CONSTANTS = {"pi": math.pi, "e": math.e}
_FUNCTIONS: dict[str, tuple[int, Callable[..., _Value]]] = {
    **{name: (1, getattr(np, name)) for name in ("sqrt", "exp", "log", "abs", "sin", "cos", "tanh")},
    "min": (2, np.minimum),
    "max": (2, np.maximum),
    "where": (3, _where),
}
_OPERATORS: dict[type, Callable[..., _Value]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    # A comparison gives 0 or 1, since numpy cannot subtract truth values.
    ast.Lt: lambda a, b: 1.0 * (a < b),
    ast.LtE: lambda a, b: 1.0 * (a <= b),
    ast.Gt: lambda a, b: 1.0 * (a > b),
    ast.GtE: lambda a, b: 1.0 * (a >= b),
}


class _Call(NamedTuple):
    function: Callable[..., _Value]
    operands: list["_Node"]


_Node = float | str | _Call
"""A number, a variable, or a function of other nodes."""


class _Parsed(NamedTuple):
    root: _Node
    names: frozenset[str]


@dataclass(frozen=True)
class Expression:
    """A function of `variables`. `expression` makes a checked one."""

    text: str
    variables: tuple[str, ...]

    @property
    def names(self) -> frozenset[str]:
        """The variables that it reads."""
        return _parsed(self.text, self.variables).names

    @property
    def steady(self) -> bool:
        return "t" not in self.names

    def __call__(self, *arguments: _Value) -> _Value:
        return _value(_parsed(self.text, self.variables).root, dict(zip(self.variables, arguments, strict=True)))


def expression(name: str, text: str, variables: tuple[str, ...] | None = None) -> Expression:
    """The function that some text describes: of some `variables`, or else of whatever it names."""
    try:
        variables = tuple(sorted(_parsed(text, None).names)) if variables is None else variables
        _parsed(text, variables)
    except InputError as error:
        raise InputError(f"{name} = {checks.show(text)}: {error}") from None
    return Expression(text, variables)


@functools.lru_cache(maxsize=256)
def _parsed(text: str, variables: tuple[str, ...] | None) -> _Parsed:
    if len(text) > LONGEST:
        raise InputError(f"An expression may have at most {LONGEST} characters.")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(" ".join(text.replace("^", "**").replace("−", "-").lower().split()), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            "That is not an arithmetic expression, such as 0.5 * (0.03 - x), or it is nested too deeply."
        ) from None
    used: set[str] = set()
    spelled = {variable.lower(): variable for variable in variables or ()}

    def node(part: ast.AST, depth: int) -> _Node:
        if depth > DEEPEST:
            raise InputError(f"An expression may be nested at most {DEEPEST} deep.")
        match part:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return _finite(float(number) if abs(number) < sys.float_info.max else math.inf)
            case ast.Name(id=name):
                if name in _CONSTANTS and name not in spelled:
                    return _CONSTANTS[name]
                variable = name if variables is None else spelled[checks.choice("name", name, spelled | _CONSTANTS)]
                used.add(variable)
                return variable
            case ast.UnaryOp(op=op, operand=only) if type(op) in _OPERATORS:
                function, operands = _OPERATORS[type(op)], [only]
            case ast.BinOp(a, op, b) | ast.Compare(a, [op], [b]) if type(op) in _OPERATORS:
                function, operands = _OPERATORS[type(op)], [a, b]
            case ast.IfExp(test, yes, no):
                function, operands = _where, [test, yes, no]
            case ast.Call(ast.Name(id=name), operands, []):
                count, function = _FUNCTIONS[checks.choice("function", name, _FUNCTIONS)]
                if len(operands) != count:
                    raise InputError(f"{name} takes {count} {'argument' if count == 1 else 'arguments'}.")
            case _:
                allowed = [*(variables or ["variables"]), "+ - * / **", "comparisons", *_FUNCTIONS]
                raise InputError(f"Only these are allowed: numbers, {', '.join(allowed)}.")
        nodes = [node(operand, depth + 1) for operand in operands]
        if all(isinstance(operand, float) for operand in nodes):
            with np.errstate(all="ignore"):
                return _finite(float(function(*nodes)))
        return _Call(function, nodes)

    return _Parsed(node(tree.body, 0), frozenset(used))


def _finite(number: float) -> float:
    if not math.isfinite(number):
        raise InputError("A constant part of it is too large, or not a number.")
    return number


def _value(node: _Node, values: dict[str, _Value]) -> _Value:
    if isinstance(node, _Call):
        return node.function(*(_value(operand, values) for operand in node.operands))
    return values[node] if isinstance(node, str) else node
