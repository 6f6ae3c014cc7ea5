"""Where the state is on the dates of kinks, and how widely it is spread: what a mesh must resolve there.

A kink that is narrower than a cell is moved and blurred by the grid, alike on all coarse levels. So their agreement
says nothing, and a level counts only if its cells are finer than the state's spread across the kink.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.polynomial import Chebyshev

from grids import Grid
from pdesolve.inputs.checks import Array
from pdesolve.models.dynamics import Dynamics
from pdesolve.models.factors import Factor, MeanPath

_MOST_DATES, _STEPS_A_DATE = 3, 2
_NUDGE = 1e-4  # of a factor's size, for the slope of a drift
_FAR = 6.0
"""An axis follows a mean that moves by more than so many deviations."""
_PATH_DEGREE = 16
_CELLS_A_DEVIATION = 1.0
_STAYS_ON_ITS_NODE = 0.9
"""A factor that travels less than a cell is blurred by no more than its own travel. This share of that lets it pass."""
_NEGLIGIBLE = 0.02  # of the tolerance


@dataclass(frozen=True)
class Spread:
    """The mean and the covariance of the factors at some times, as if their drifts were linear."""

    times: list[float]
    means: Array
    covariances: Array

    @classmethod
    def of(cls, dynamics: Dynamics, dates: Sequence[float]) -> "Spread":
        """At the first and the last of some dates in order, and between them."""
        times = [
            dates[i] for i in sorted({round(k * (len(dates) - 1) / (_MOST_DATES - 1)) for k in range(_MOST_DATES)})
        ]
        count, names = len(dynamics.factors), dynamics.names
        rho = np.array([[dynamics.rho.get(frozenset((a, b)), float(a == b)) for a in names] for b in names])
        mean, covariance, found = np.array(dynamics.start), np.zeros((count, count)), []
        for start, end in pairwise([0.0, *times]):
            dt = (end - start) / _STEPS_A_DATE
            for step in range(_STEPS_A_DATE):  # implicit Euler, which has the right limit under fast reversion
                drift, slopes, vols = _linearised(dynamics, start + (step + 0.5) * dt, mean)
                mean = np.clip(mean + dt * np.linalg.solve(np.eye(count) - dt * slopes, drift), *_bounds(dynamics))
                growth = _lyapunov(slopes)
                shocked = (covariance + dt * rho * np.outer(vols, vols)).ravel()
                covariance = np.linalg.solve(np.eye(count**2) - dt * growth, shocked).reshape(count, count)
            found.append((mean, covariance))
        return cls(times, *map(np.array, zip(*found, strict=True)))

    def behind(self, x0: float) -> "Spread":
        """With one more factor in front, which stays at its start."""
        means = np.pad(self.means, ((0, 0), (1, 0)), constant_values=x0)
        return Spread(self.times, means, np.pad(self.covariances, ((0, 0), (1, 0), (1, 0))))

    def outruns(self, dynamics: Dynamics) -> list[Factor]:
        """The factors whose means move far beside their deviations, and whose axes are free to follow."""
        deviations = np.sqrt(np.abs(self.covariances.diagonal(axis1=1, axis2=2)))
        far = np.count_nonzero(np.abs(self.means - dynamics.start) > _FAR * deviations, axis=0)
        return [
            factor for factor, is_far in zip(dynamics.factors, far.tolist(), strict=True) if is_far and _is_free(factor)
        ]

    def unresolved(self, dynamics: Dynamics, grid: Grid, values: Array, tol: float) -> str:
        """What a grid is too coarse for, if anything. The slope of today's `values` gives the kinks' direction."""
        slopes, cells = np.zeros(len(grid.axes)), np.zeros(self.means.shape)
        start = [int(np.abs(axis.nodes - x0).argmin()) for axis, x0 in zip(grid.axes, dynamics.start, strict=True)]
        for k, (factor, axis) in enumerate(zip(dynamics.factors, grid.axes, strict=True)):
            if not (axis.discrete or factor.jumps or factor.absorbing):
                nodes, (low, high) = axis.nodes, (max(start[k] - 1, 0), min(start[k] + 1, len(axis) - 1))
                line = np.moveaxis(values, k, -1)[tuple(start[:k] + start[k + 1 :])]
                slopes[k] = (line[high] - line[low]) / (nodes[high] - nodes[low])
                cells[:, k] = self._blur(factor, nodes, k)
        widths, blurs = self.covariances @ slopes @ slopes, (cells * cells) @ (slopes * slopes)
        if not (unmet := blurs > np.maximum(widths, (_NEGLIGIBLE * tol) ** 2)).any():
            return ""
        return (
            f"at {self.times[int(unmet.argmax())]:.3g} years the state is spread over less than a cell across a kink, "
            "so the grids may agree and be wrong. Raise budget, or move a correlation off ±1 or a volatility off 0."
        )

    def _blur(self, factor: Factor, nodes: Array, k: int) -> Array:
        """At each time, about how far the grid blurs a factor."""
        means = self.means[:, k]
        if factor.path:  # which is nearer to the true mean than this rough one is
            means = np.full(len(means), factor.x0)
        above = np.clip(nodes.searchsorted(means), 1, len(nodes) - 1)
        cells = (nodes[above] - nodes[above - 1]) * factor.stretch(np.array(self.times))
        travel = np.sqrt(np.abs(self.covariances[:, k, k]) + (means - factor.x0) ** 2)
        return np.asarray(np.minimum(_CELLS_A_DEVIATION * cells, _STAYS_ON_ITS_NODE * travel))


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
            return np.asarray(np.log(np.maximum(solved.sol(t)[k], 1e-300)) if logarithmic else solved.sol(t)[k])

        fitted = Chebyshev.interpolate(level, _PATH_DEGREE, domain=(0, horizon))
        return MeanPath(fitted - fitted(0.0), fitted.deriv(), logarithmic)

    return dynamics.changed(*(replace(factor, path=path(factor)) for factor in factors)) if solved.success else dynamics


def _is_free(factor: Factor) -> bool:
    """Whether a factor's axis has nothing on it that must stay in one place."""
    unbounded = factor.bounds == (-math.inf, math.inf) or (factor.bounds == (0, math.inf) and factor.x0 > 0)
    return unbounded and not (factor.absorbing or factor.jumps or factor.ridge or factor.dividends or factor.switching)


def _bounds(dynamics: Dynamics) -> Array:
    return np.array([factor.bounds for factor in dynamics.factors]).T


def _linearised(dynamics: Dynamics, t: float, mean: Array) -> tuple[Array, Array, Array]:
    """The drifts at a point, their slopes in each factor, and the volatilities. Growth counts as none."""
    count = len(mean)
    nudges = _NUDGE * np.maximum(np.abs(mean), 0.01) * [not factor.switching for factor in dynamics.factors]
    nudges *= np.where(mean + nudges > _bounds(dynamics)[1], -1, 1)
    state = dynamics.at(t, mean[:, None] + np.eye(count, count + 1, 1) * nudges[:, None])
    drifts, vols = np.empty((2, count, count + 1))
    for k, factor in enumerate(dynamics.factors):
        drifts[k], vols[k] = factor.drift(t, state), factor.vol(t, state)
    slopes = (drifts[:, 1:] - drifts[:, :1]) / np.where(nudges, nudges, 1)
    return drifts[:, 0], slopes - np.diag(np.maximum(slopes.diagonal(), 0)), vols[:, 0]


def _lyapunov(slopes: Array) -> Array:
    """The matrix that takes a flat covariance C to J·C + C·Jᵀ."""
    eye = np.eye(len(slopes))
    return (slopes[:, None, :, None] * eye[:, None] + eye[:, None, :, None] * slopes[:, None]).reshape(eye.size, -1)
