"""Fitting a random rate to its curve, on the mesh of each solve."""

import math
from dataclasses import replace

import numpy as np

from pdesolve.curves.ramps import StepMeans
from pdesolve.engine.march import March
from pdesolve.engine.program import Schedule
from pdesolve.engine.steps import Steps
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.meshing.planning import Plan
from pdesolve.models.factors import Load
from pdesolve.valuation.start import Start

_MOST_ROUNDS = 200
_LARGEST_MOVE = 3.0  # by which one round may multiply or divide the scale
_GOOD_ENOUGH = 1e-9  # in the logarithm of a discount factor: the shift takes up what the scale leaves


def with_fitted_rate(plan: Plan) -> Plan:
    """The plan with a fitted rate's shift or scale in place, which reprices the curve at each step."""
    dynamics = plan.dynamics
    if dynamics.target is None:
        return plan
    bare = plan.under(replace(dynamics.riskless(), rate=Load(0), discounts=True, spread=0.0, target=None))
    timeline = plan.mesh.timeline
    wanted = dynamics.target.forwards.integral(timeline.times)
    rate, found = _scaled(bare, wanted) if dynamics.target.scaled else (Load(0), _integrated_forwards(bare))
    shift = StepMeans(timeline.times, wanted - found, timeline.offsets)
    return plan.under(replace(dynamics, rate=Load(0, shift, rate.scale, lift=dynamics.rate.lift), target=None))


def _integrated_forwards(plan: Plan) -> Array:
    """−ln P at each time of the mesh."""
    mesh, prices = plan.mesh, [np.ones(1)]
    schedule = Schedule(plan.equation(0.0), mesh.grid, mesh.scheme, Steps.along(mesh.timeline, True), True)
    March(schedule, Start(plan).mass).finish(lambda _, sums: prices.append(sums[1:].sum(axis=1)))
    return -np.log(np.abs(np.concatenate(prices)))


def _scaled(plan: Plan, wanted: Array) -> tuple[Load, Array]:
    """The scale that gives the wanted forward rates, and the integral of those that it gives.

    A forward rate is nearly in proportion to the scale of its own time, so each round multiplies by their ratio.
    """
    timeline, forwards = plan.mesh.timeline, np.diff(wanted)
    lengths = np.diff(timeline.times)
    scales, best = forwards / lengths / plan.dynamics.factors[0].x0, math.inf
    for _ in range(_MOST_ROUNDS):
        rate = Load(0, scale=StepMeans(timeline.times, np.append(0, np.cumsum(scales * lengths)), timeline.offsets))
        found = _integrated_forwards(plan.under(replace(plan.dynamics, rate=rate)))
        miss = float(np.abs(found - wanted).max())
        if best / 1.2 <= miss < _GOOD_ENOUGH:  # rounding has been reached
            return rate, found
        best = miss
        scales *= np.clip(forwards / np.maximum(np.diff(found), 1e-300), 1 / _LARGEST_MOVE, _LARGEST_MOVE)
    if best < _GOOD_ENOUGH:
        return rate, found
    raise InputError('No scale makes this rate reprice the curve. Lower its volatility, or use rate_by="shift".')
