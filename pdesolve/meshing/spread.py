"""Where the state is on the dates of kinks, and how widely it is spread: what a mesh must resolve there.

A kink that is narrower than a cell is moved and blurred by the grid, alike on all coarse levels. So their agreement
says nothing, and a level counts only if its cells are finer than the state's spread across the kink.
"""

import bisect
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.polynomial import Chebyshev

from grids import Grid
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.factors import Factor, Lean, MeanPath
from pdesolve.inputs.checks import Array

_NUDGE = 1e-4  # of a factor's size, for the slope of a drift
_FAR = 6.0
"""An axis follows a mean that moves by more than so many deviations."""
_PATH_DEGREE = 16
_STRONG = 0.8
"""From this correlation on, an axis that leans is worth its dearer steps."""
_STAYS_ON_ITS_NODE = 0.9
"""A factor that travels less than a cell is blurred by no more than its own travel. This share of that lets it pass."""
_NEGLIGIBLE = 0.02  # of the tolerance


@dataclass(frozen=True)
class Spread:
    """The mean and the covariance of the factors at some times, less any lean, as if their drifts were linear."""

    times: list[float]
    means: Array
    covariances: Array

    @classmethod
    def of(cls, dynamics: Dynamics, dates: Sequence[float]) -> "Spread":
        """At the first and the last of some dates in order, and between them."""
        times = sorted({dates[0], dates[len(dates) // 2], dates[-1]})
        count, rho, (lowest, highest) = len(dynamics.factors), dynamics.correlations, _bounds(dynamics)
        mean, covariance, found, eye = np.array(dynamics.start), np.zeros((count, count)), [], np.eye(count)
        for start, end in pairwise([0.0, *times]):  # implicit Euler, which has the right limit under fast reversion
            drift, slopes = _linearised(dynamics, (start + end) / 2, mean)
            implicit = eye - (end - start) * slopes
            later = np.minimum(np.maximum(mean + np.linalg.solve(implicit, (end - start) * drift), lowest), highest)
            halfway, mean = dynamics.at((start + end) / 2, (mean + later) / 2), later
            vols = np.array([factor.vol((start + end) / 2, halfway) for factor in dynamics.factors])
            shocked = covariance + (end - start) * rho * vols * vols[:, None]
            covariance = np.linalg.solve(_lyapunov(implicit - eye / 2, eye), shocked.ravel()).reshape(count, count)
            found.append((mean, covariance))
        means, covariances = map(np.array, zip(*found, strict=True))
        onto = dynamics.onto_axes
        return cls(times, (means - dynamics.start) @ onto.T + dynamics.start, onto @ covariances @ onto.T)

    def behind(self, x0: float) -> "Spread":
        """With one more factor in front, which stays at its start."""
        means = np.pad(self.means, ((0, 0), (1, 0)), constant_values=x0)
        return Spread(self.times, means, np.pad(self.covariances, ((0, 0), (1, 0), (1, 0))))

    def in_order(self, order: Sequence[int]) -> "Spread":
        """With the factors of those numbers."""
        return Spread(self.times, self.means[:, order], self.covariances[:, order][:, :, order])

    def outruns(self, dynamics: Dynamics) -> list[Factor]:
        """The factors whose means move far beside their deviations, and whose axes are free to follow."""
        deviations = np.sqrt(np.abs(self.covariances.diagonal(axis1=1, axis2=2)))
        far = np.count_nonzero(np.abs(self.means - dynamics.start) > _FAR * deviations, axis=0)
        return [
            factor for factor, is_far in zip(dynamics.factors, far.tolist(), strict=True) if is_far and _is_free(factor)
        ]

    def unresolved(self, dynamics: Dynamics, grid: Grid, values: Array, tol: float) -> str:
        """What a grid is too coarse for, if anything. The slope of today's `values` gives the kinks' direction."""
        start = [int(np.abs(axis.nodes - x0).argmin()) for axis, x0 in zip(grid.axes, dynamics.start, strict=True)]
        slopes = {
            k: _slope(values[tuple(start[:k])][(slice(None), *start[k + 1 :])], axis.nodes, start[k])
            for k, (factor, axis) in enumerate(zip(dynamics.factors, grid.axes, strict=True))
            if not (axis.discrete or factor.jumps or factor.absorbing)
        }
        for t, means, covariance in zip(self.times, self.means.tolist(), self.covariances.tolist(), strict=True):
            width = sum(covariance[j][k] * slopes[j] * slopes[k] for j in slopes for k in slopes)
            blurs = (_blur(dynamics.factors[k], grid.axes[k].nodes, t, means[k], covariance[k][k]) for k in slopes)
            if math.hypot(*map(operator.mul, blurs, slopes.values())) ** 2 > max(width, (_NEGLIGIBLE * tol) ** 2):
                return (
                    f"at {t:.3g} years the state is spread over less than a cell across a kink, so the grids may "
                    "agree and be wrong. Raise budget, or move a correlation off ±1 or a volatility off 0."
                )
        return ""


def _slope(line: Array, nodes: Array, node: int) -> float:
    """That of some values about a node."""
    low, high = max(node - 1, 0), min(node + 1, len(nodes) - 1)
    return float((line.item(high) - line.item(low)) / (nodes.item(high) - nodes.item(low)))


def _blur(factor: Factor, nodes: Array, t: float, mean: float, variance: float) -> float:
    """About how far a grid blurs a factor by a time."""
    place = factor.x0 if factor.path else mean  # a path is nearer to the true mean than this rough one is
    above = bisect.bisect_left(nodes.data, place, 1, len(nodes) - 1)
    cell = (nodes.item(above) - nodes.item(above - 1)) * float(factor.stretch(t))
    return min(cell, _STAYS_ON_ITS_NODE * math.sqrt(abs(variance) + (place - factor.x0) ** 2))


def following_means(dynamics: Dynamics, factors: Sequence[Factor], horizon: float) -> Dynamics:
    """The dynamics with the axes of some factors moving along the path that the state takes without noise."""
    from scipy.integrate import solve_ivp

    rough = dynamics.roughly_fitted()

    def drifts(t: float, x: Array) -> list[float]:
        state = rough.at(t, np.clip(x, *_bounds(rough)))
        return [float(factor.drift(t, state)) for factor in rough.factors]

    solved = solve_ivp(drifts, (0, horizon), dynamics.start, method="LSODA", dense_output=True, rtol=1e-9, atol=1e-12)

    def path(factor: Factor) -> MeanPath:
        k, logarithmic = dynamics.names.index(factor.name), factor.bounds[0] == 0

        def level(t: Array) -> Array:
            means = dynamics.onto_axes[k] @ solved.sol(t)
            return np.asarray(np.log(np.maximum(means, 1e-300)) if logarithmic else means)

        fitted = Chebyshev.interpolate(level, _PATH_DEGREE, domain=(0, horizon))
        return MeanPath(fitted - fitted(0.0), fitted.deriv(), logarithmic)

    return dynamics.changed(*(replace(factor, path=path(factor)) for factor in factors)) if solved.success else dynamics


def uncorrelated(dynamics: Dynamics) -> Dynamics:
    """The dynamics with one axis leaning on another, if that takes out a strong correlation between them.

    The state then lies along the grid, and not on a ridge across it that is narrower than the cells. That takes
    constant volatilities, and a factor with no bounds. A factor of the rate is left upright if the other will do.
    """
    if not any(abs(rho) >= _STRONG for rho in dynamics.rho.values()):
        return dynamics
    vols = {f.name: dynamics.today(f.vol) for f in dynamics.factors if _is_free(f) and _has_fixed_vol(dynamics, f)}
    of_rate = dynamics.rate.reads
    pairs = {
        (own.name, on): rho
        for own in dynamics.factors
        for on in vols
        if vols.get(own.name) and vols[on] and own.bounds == (-math.inf, math.inf) and not own.firm
        if abs(rho := dynamics.rho.get(frozenset((own.name, on)), 0.0)) >= _STRONG
    }
    if not pairs:
        return dynamics
    name, on = max(pairs, key=lambda pair: (abs(pairs[pair]), pair[0] not in of_rate))
    return dynamics.changed(replace(dynamics.factor(name), lean=Lean(on, pairs[name, on] * vols[name] / vols[on])))


def _has_fixed_vol(dynamics: Dynamics, factor: Factor) -> bool:
    """Whether a factor's volatility reads no time, and gives one number for many states."""
    if factor.breaks or factor.vol.breaks or not dynamics.is_steady(factor.vol):
        return False
    rough = dynamics.roughly_fitted()
    return np.size(factor.vol(0.0, rough.at(0.0, [f.near_start for f in rough.factors]))) == 1


def _is_free(factor: Factor) -> bool:
    """Whether a factor's axis has nothing on it that must stay in one place."""
    unbounded = factor.bounds == (-math.inf, math.inf) or (factor.bounds == (0, math.inf) and factor.x0 > 0)
    return unbounded and not (factor.absorbing or factor.jumps or factor.ridge or factor.dividends or factor.switching)


def _bounds(dynamics: Dynamics) -> Array:
    return np.array([factor.bounds for factor in dynamics.factors]).T


def _linearised(dynamics: Dynamics, t: float, mean: Array) -> tuple[Array, Array]:
    """The drifts at a point, and their slopes in each factor. Growth counts as none."""
    count, drifts = len(mean), np.empty((len(mean), len(mean) + 1))
    points, nudges = mean.repeat(count + 1).reshape(count, -1), [_NUDGE * max(abs(x), 0.01) for x in mean.tolist()]
    for k, factor in enumerate(dynamics.factors):
        nudges[k] *= -1 if mean[k] + nudges[k] > factor.bounds[1] else 1
        points[k, k + 1] += 0.0 if factor.switching else nudges[k]
    state = dynamics.at(t, points)
    for k, factor in enumerate(dynamics.factors):
        drifts[k] = factor.drift(t, state)
    slopes = (drifts[:, 1:] - drifts[:, :1]) / nudges
    slopes.flat[:: count + 1] = np.minimum(slopes.diagonal(), 0)
    return drifts[:, 0], slopes


def _lyapunov(matrix: Array, eye: Array) -> Array:
    """The matrix that takes a flat covariance C to M·C + C·Mᵀ."""
    return (matrix[:, None, :, None] * eye[:, None] + eye[:, None, :, None] * matrix[:, None]).reshape(eye.size, -1)
