"""Fitting a random rate to its curve, on the mesh of each solve."""

import math
from dataclasses import replace

import numpy as np

from pdesolve.curves.ramps import StepMeans
from pdesolve.dynamics.roles import SHORT_RATE, Rate
from pdesolve.forward.state_prices import RISKLESS, riskless_zeros
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.meshing.planning import Plan

_MOST_ROUNDS = 200
_LARGEST_MOVE = 3.0  # by which one round may multiply or divide the scale
_GOOD_ENOUGH = 1e-9  # in the logarithm of a discount factor: the shift takes up what the rounds leave
_STALLED = 1.2  # a round that gains less than this has reached rounding


def with_fitted_rate(plan: Plan) -> Plan:
    """The plan with a fitted rate's shift or scale in place, which reprices the curve at each step."""
    dynamics, target = plan.dynamics, plan.dynamics.target
    if target is None:
        return plan
    bare, timeline = plan.under(dynamics.bare_rate), plan.mesh.timeline
    rate, wanted, mesh = bare.dynamics.rate, target.forwards.integral(timeline.times), bare.mesh
    if target.scaled or SHORT_RATE in bare.dynamics.read_by(*(role for f in bare.dynamics.factors for role in f.roles)):
        rate, found = _by_rounds(bare, wanted, target.scaled)
    else:  # the same for every curve
        solve = bare.equation(RISKLESS)[0], mesh.grid, timeline, mesh.scheme, mesh.parts
        found = dynamics.once(solve, lambda: _integrated_forwards(bare))
    shift = StepMeans(timeline.times, rate.shift.integral(timeline.times) + wanted - found, timeline.offsets)
    return plan.under(replace(dynamics, rate=replace(rate, shift=shift, bump=dynamics.rate.bump), target=None))


def _integrated_forwards(plan: Plan) -> Array:
    """−ln P at each time of the mesh."""
    return np.asarray(-np.log(np.abs(riskless_zeros(plan))))


def _by_rounds(plan: Plan, wanted: Array, scaled: bool) -> tuple[Rate, Array]:
    """A rate that gives the wanted integral of forward rates, and the integral that it gives.

    A forward rate is nearly in proportion to the scale of its own time, so each round multiplies by their ratio.
    A shift takes rounds too, if the factors read it.
    """
    timeline, forwards, own = plan.mesh.timeline, np.diff(wanted), plan.dynamics.rate
    today = plan.dynamics.today(own)
    if scaled and not today > 0:
        raise InputError('rate_by="scale" needs a rate that starts above 0 and cannot go below it. Use "shift".')
    integrals, best = forwards / today if scaled else forwards - today * np.diff(timeline.times), math.inf
    for _ in range(_MOST_ROUNDS):
        means = StepMeans(timeline.times, np.append(0, integrals.cumsum()), timeline.offsets)
        rate = replace(own, scale=means) if scaled else replace(own, shift=means)
        found = _integrated_forwards(plan.under(replace(plan.dynamics, rate=rate)))
        miss = float(np.abs(found - wanted).max())
        if best / _STALLED <= miss < _GOOD_ENOUGH:
            return rate, found
        best, given = miss, np.diff(found)
        ratios = np.clip(forwards / np.maximum(given, 1e-300), 1 / _LARGEST_MOVE, _LARGEST_MOVE)
        integrals = integrals * ratios if scaled else integrals + forwards - given
    if best < _GOOD_ENOUGH:
        return rate, found
    advice = 'Lower its volatility, or use rate_by="shift".' if scaled else "Let its factors read it less strongly."
    raise InputError(f"No {'scale' if scaled else 'shift'} makes this rate reprice the curve. {advice}")
