"""The parameters of a model by name, and the model with each one moved."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from pdesolve.curves.piecewise import Piecewise
from pdesolve.inputs.functions import altered
from pdesolve.models.chain import MarkovChain
from pdesolve.models.jumps import ExponentialJumps, Jumps, LevyJumps
from pdesolve.models.model import FittedIntensity, FittedRate, Model, is_function
from pdesolve.models.processes import Diffusion

_SMALLEST_SIZE = 0.01
"""A parameter is moved by a small share of its own size, or of this."""

Part = Any
"""A model, or any argument of one."""


class Parameter(NamedTuple):
    name: str
    size: float
    moved: Callable[[float], Part]
    """The whole with the parameter higher by so much."""


def parameters_of(model: Model) -> list[Parameter]:
    """Each number, each curve in parallel, and each function: a drift by adding, and any other by a multiple."""
    return list(_within(model, ""))


def _within(whole: Part, prefix: str) -> Iterator[Parameter]:
    for field in dataclasses.fields(whole):
        value, name = getattr(whole, field.name), prefix + field.name
        if field.name == "vol_scale" and value:
            found = _of_steps(value, name)
        elif isinstance(whole, FittedRate | FittedIntensity):
            found = _of(value, prefix[:-1]) if field.name == "process" else iter(())
        elif isinstance(whole, Diffusion) and field.name in ("drift", "vol", "risk_price"):
            found = _of_coefficient(value, name, field.name)
        elif isinstance(whole, ExponentialJumps) and not getattr(whole, field.name.partition("_")[0] + "_rate"):
            continue
        elif isinstance(whole, MarkovChain):
            found = _of(value, name) if field.name == "speed" else iter(())
        elif name == "rho":
            found = _of_correlations(value, whole._correlated)
        elif name in ("factors", "barriers"):
            found = _of_each(value or {}, "" if name == "factors" else "barriers.")
        else:
            found = _of(value, name)
        for parameter in found:
            yield parameter._replace(moved=_replacing(whole, field.name, parameter.moved))


def _replacing(whole: Part, name: Part, moved: Callable[[float], Part]) -> Callable[[float], Part]:
    if isinstance(whole, Mapping):
        return lambda step: {**whole, name: moved(step)}
    return lambda step: dataclasses.replace(whole, **{name: moved(step)})


def _of(value: Part, name: str) -> Iterator[Parameter]:
    if isinstance(value, float):
        yield Parameter(name, max(abs(value), _SMALLEST_SIZE), lambda step: value + step)
    elif isinstance(value, Piecewise):
        yield Parameter(name, max(*map(abs, value.values), _SMALLEST_SIZE), lambda step: altered(value, plus=step))
    elif isinstance(value, Mapping):
        yield from _of_each(value, f"{name}.")
    elif isinstance(value, LevyJumps):
        yield Parameter(f"{name}.scale", 1.0, lambda step: LevyJumps(altered(value.density, times=1 + step)))
    elif is_function(value) and not isinstance(value, Jumps):
        label = name.replace(".sigma", ".vol") if name.endswith(".sigma") else f"{name}.scale"
        yield Parameter(label, 1.0, lambda step: altered(value, times=1 + step))
    elif dataclasses.is_dataclass(value):
        yield from _within(value, f"{name}.")


def _of_steps(curve: Piecewise, name: str) -> Iterator[Parameter]:
    """One for each step of a curve, by the time at which that ends."""
    for unit, time, value in zip(np.eye(len(curve.times)), curve.times, curve.values, strict=True):
        moved = partial(lambda unit, step: Piecewise(curve.times, curve.values + step * unit), unit)
        yield Parameter(f"{name}[{time:g}]", max(value, _SMALLEST_SIZE), moved)


def _of_each(values: Mapping[str, Part], prefix: str) -> Iterator[Parameter]:
    for key, value in values.items():
        for parameter in _of(float(value) if isinstance(value, int) else value, prefix + key):
            yield parameter._replace(moved=_replacing(values, key, parameter.moved))


def _of_coefficient(value: Part, name: str, kind: str) -> Iterator[Parameter]:
    if kind == "vol":
        yield Parameter(name, 1.0, lambda step: altered(value, times=1 + step))
    elif kind == "drift" or value:
        yield Parameter(name, _SMALLEST_SIZE, lambda step: altered(value, plus=step))


def _of_correlations(rho: Part, names: list[str]) -> Iterator[Parameter]:
    """One for each pair of random factors. That of the only pair, given as a number, is plain "rho"."""
    if len(names) == 2 and not isinstance(rho, Mapping):
        yield Parameter("rho", 1.0, lambda step: rho + step)
        return
    given = rho if isinstance(rho, Mapping) else {}
    for first, second in combinations(names, 2):
        pair = (second, first) if (second, first) in given else (first, second)
        moved = _replacing(given, pair, lambda step, pair=pair: given.get(pair, 0.0) + step)  # type: ignore[misc]
        yield Parameter(f"rho.{pair[0]}.{pair[1]}", 1.0, moved)
