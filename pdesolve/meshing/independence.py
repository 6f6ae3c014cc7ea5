"""Finding the parts of a model that can be solved apart."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from grids import Grid
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.equations import parts_of
from pdesolve.dynamics.roles import INTENSITY, SHORT_RATE, ZERO, Rate, composed
from pdesolve.meshing.roughness import sample_times

_MOST_SAMPLES = 50_000
_ROUNDING = 1e-13  # of a rate's largest size on the grid


def with_sums(dynamics: Dynamics, grid: Grid, horizon: float) -> Dynamics:
    """The dynamics with a rate or an intensity marked as additive, if it is so all over a finer and wider grid."""

    def tried(rate: Rate) -> Rate:
        if not rate.base or len(rate.reads) < 2 or not rate.reads <= set(dynamics.names):
            return rate
        nodes = math.prod(len(axis) for axis, name in zip(grid.axes, dynamics.names, strict=True) if name in rate.reads)
        finer = max(int((_MOST_SAMPLES / nodes) ** (1 / len(rate.reads))), 1)
        additive, coordinates = replace(rate, additive=True), grid.refined(finer).coordinates
        for t in sample_times(rate.base, dynamics, horizon).tolist():
            state = dynamics.at_nodes(t, coordinates)
            whole, summed = rate.base(t, state), sum(part(t, state) for part in parts_of(dynamics, additive))
            if np.abs(whole - summed).max() > _ROUNDING * np.abs(whole).max():
                return rate
        return additive

    rate, intensity = tried(dynamics.rate), dynamics.intensity and tried(dynamics.intensity)
    return (
        dynamics
        if (rate, intensity) == (dynamics.rate, dynamics.intensity)
        else replace(dynamics, rate=rate, intensity=intensity)
    )


def independent_groups(dynamics: Dynamics) -> list[frozenset[str]]:
    """The names of the factors, in groups that neither read each other, nor are correlated, nor discount jointly."""
    links = [dynamics.needs(factors=[factor]) for factor in dynamics.factors]
    links += [pair for pair in map(frozenset, combinations(dynamics.names, 2)) if dynamics.rho.get(pair)]
    for rate in filter(None, (dynamics.rate, dynamics.intensity)):
        links += [dynamics.read_by(part) for part in parts_of(dynamics, rate)]
    if any(link & {SHORT_RATE, INTENSITY} for link in links) or dynamics.hides:
        return [frozenset(dynamics.names)]
    groups: list[frozenset[str]] = []
    for link in filter(None, links):
        groups = [*(group for group in groups if not group & link), link.union(*(g for g in groups if g & link))]
    return groups


def apart(dynamics: Dynamics, groups: list[frozenset[str]]) -> list[Dynamics]:
    """The dynamics of each independent group. The first has all that depends on time alone."""

    def share(rate: Rate, group: frozenset[str], is_first: bool) -> Rate:
        own = [part for part in parts_of(dynamics, rate) if part.reads & group or (is_first and not part.reads)]
        base = composed(lambda *levels: sum(levels), *own) if own else None
        whole = replace(rate, base=base, additive=rate.additive and len(own) > 1)
        return whole if is_first else replace(whole, shift=ZERO, bump=0.0)

    return [
        replace(
            dynamics.keeping(group),
            rate=share(dynamics.rate, group, not k),
            intensity=dynamics.intensity and share(dynamics.intensity, group, not k),
            spread=0.0 if k else dynamics.spread,
        )
        for k, group in enumerate(groups)
    ]
