"""Inputs as text for a reader, with the source of the functions that a user wrote."""

import ast
import dataclasses
import inspect
import textwrap
from collections.abc import Callable, Mapping
from types import FunctionType

from pdesolve.inputs.expressions import Expression
from pdesolve.inputs.functions import UserFunction

_WIDTH = 100
_INDENT = "    "


def listing(inputs: Mapping[str, object]) -> str:
    """Each input by its name, and then the definition of each named function among them."""
    definitions: dict[str, None] = {}
    lines = [f"{name} = {_written(value, definitions)}" for name, value in inputs.items()]
    return "\n\n".join([*lines, *definitions])


def _written(value: object, definitions: dict[str, None]) -> str:
    """A value much as it was typed. The source of a named function is added to `definitions`."""
    if isinstance(value, UserFunction):
        return _written(value.function, definitions)
    if isinstance(value, Expression):
        return repr(value.text)
    if isinstance(value, FunctionType):
        return _function(value, definitions)
    if isinstance(value, Mapping):
        return _enclosed("{", [f"{key!r}: {_written(item, definitions)}" for key, item in value.items()], "}")
    if isinstance(value, list | tuple):
        return _enclosed("[", [_written(item, definitions) for item in value], "]")
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.repr]
        parts = [f"{name}={_written(getattr(value, name), definitions)}" for name in names]
        return _enclosed(f"{type(value).__name__}(", parts, ")")
    return repr(value)


def _enclosed(opening: str, parts: list[str], closing: str) -> str:
    line = ", ".join(parts)
    if len(line) <= _WIDTH and "\n" not in line:
        return opening + line + closing
    return "\n".join([opening, *(textwrap.indent(f"{part},", _INDENT) for part in parts), closing])


def _function(function: FunctionType, definitions: dict[str, None]) -> str:
    is_lambda = function.__name__ == "<lambda>"
    try:
        source = _lambda_source(function) if is_lambda else textwrap.dedent(inspect.getsource(function)).rstrip()
        source += _constants(function, " <with {}>" if is_lambda else "\n# with {}")
    except (OSError, SyntaxError, ValueError):  # as for a function that was typed at a prompt
        return f"<a function of {inspect.signature(function)}, whose source is not on record>"
    if is_lambda:
        return source
    definitions[source] = None
    return function.__name__


def _lambda_source(function: FunctionType) -> str:
    """Of the lambdas in its file, the innermost whose body holds all of its instructions."""
    text = "".join(inspect.findsource(function)[0])
    places = [
        (line, column)
        for line, _, column, end in function.__code__.co_positions()
        if line is not None and column is not None and (column, end) != (0, 0)
    ]
    found = [
        ast.get_source_segment(text, node) or ""
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Lambda) and node.lineno == function.__code__.co_firstlineno and _holds(node, places)
    ]
    if not places or not found:
        raise OSError
    return min(found, key=len)


def _holds(node: ast.Lambda, places: list[tuple[int, int]]) -> bool:
    first, last = (node.lineno, node.col_offset), (node.end_lineno or 0, node.end_col_offset or 0)
    return all(first <= place <= last for place in places)


def _constants(function: Callable[..., object], form: str) -> str:
    """The numbers that a function reads from outside itself, as they are now."""
    outside = inspect.getclosurevars(function)
    numbers = {**outside.globals, **outside.nonlocals}.items()
    named = [f"{name} = {value}" for name, value in numbers if isinstance(value, int | float)]
    return form.format(", ".join(named)) if named else ""
