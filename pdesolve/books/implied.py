"""Straight bonds whose credit is implied by their own prices.

They all have one model at different levels of its intensity. So they share the forward solves at evenly spaced
levels, and each bond's measures are interpolated between those.
"""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import polynomial
from scipy.optimize import brentq

from pdesolve.analysis.risk import loss_given_default
from pdesolve.books.measures import Credit, Levels, Lot, Measures, curve_of, no_spread, without_default
from pdesolve.books.straight import Flows, Straights
from pdesolve.contracts.terms import terms_of
from pdesolve.inputs.checks import Array
from pdesolve.models.intensity import IntensityModel

_OFFSETS = np.arange(-4, 6)
"""The nodes of the interpolation, counted from the one below the root."""
_COEFFICIENTS = np.linalg.inv(polynomial.polyvander(_OFFSETS - 0.5, len(_OFFSETS) - 1))
_FEWER_COEFFICIENTS = np.linalg.inv(polynomial.polyvander(_OFFSETS[1:-1] - 0.5, len(_OFFSETS) - 3))
_LEBESGUE = 1.6
"""The most by which that interpolation magnifies the errors at its nodes."""
_NODE_SHARE = 0.4
"""Of the tolerance, for the value at each node."""
_SPACING, _SPACING_TOL = 0.18, 1e-6
"""A spacing of levels at which exp(−e^level), the hardest case, is interpolated well within that tolerance."""


def measure_on_prices(lots: Sequence[Lot], model: IntensityModel, tol: float) -> list[Measures | str]:
    """Each lot at the level of the intensity that reprices it, or else at its spread. Text is a lot's problem."""
    curve, table = curve_of(model), _Table(lots, model, tol)

    def measure(i: int, lot: Lot) -> Measures | str:
        flows = Flows.promised(terms_of(lot.bond), curve)
        spread = flows.spread(lot.dirty)
        if spread is None:
            return no_spread(lot)
        found = table.implied(i, lot, spread) if spread > 0 else None
        if found is None:
            found = without_default(lot, spread, flows.without_default(spread)._replace(value=lot.dirty))
        return found._replace(z_spread=spread, riskless_oas=spread)

    return [measure(i, lot) for i, lot in enumerate(lots)]


class _Table:
    """The measures of all the lots at each node, found when they are first needed."""

    def __init__(self, lots: Sequence[Lot], model: IntensityModel, tol: float) -> None:
        bonds, self._levels = Straights([terms_of(lot.bond) for lot in lots]), Levels(model)
        self._spacing = _SPACING * min(tol / _SPACING_TOL, 1) ** (1 / len(_FEWER_COEFFICIENTS))

        @functools.cache
        def at(node: int) -> Array:
            """A row for each lot: its measures, and then the error of its value."""
            credit = Credit(self._levels.model(node * self._spacing))
            return np.vstack(bonds.under(credit, _NODE_SHARE * tol)).T

        self._at = at

    def implied(self, i: int, lot: Lot, spread: float) -> Measures | None:
        """The measures of the lot at a position, if any level reprices it."""
        loss, dirty = loss_given_default(lot.bond), lot.dirty
        node = self._below_root(i, dirty, round(self._levels.near(spread / loss) / self._spacing))
        if node is None:
            return None
        rows = np.array([self._at(node + offset)[i] for offset in _OFFSETS.tolist()])
        misses = rows[:, 0] - dirty
        curve = _COEFFICIENTS @ misses
        # A hair wider than the cell, since rounding may put a root that is on a node outside it.
        place = brentq(polynomial.polyval, -0.5 - 1e-6, 0.5 + 1e-6, args=(curve,))
        _, by_rate, by_intensity, probability, life, _ = polynomial.polyval(place, _COEFFICIENTS @ rows).tolist()
        between = abs(polynomial.polyval(place, _FEWER_COEFFICIENTS @ misses[1:-1]))
        error = float(between + _LEBESGUE * rows[:, -1].max())
        return Measures("price", dirty, error, by_rate, by_intensity / loss, probability, life)

    def _below_root(self, i: int, dirty: float, node: int) -> int | None:
        """The node after which the value first falls through a price. It may rise again later, towards the recovery."""
        while self._at(node)[i, 0] <= dirty:
            node -= 1
            if node * self._spacing < self._levels.lowest:
                return None
        while (following := self._at(node + 1)[i, 0]) > dirty:
            if following >= self._at(node)[i, 0] or node * self._spacing > self._levels.highest:
                return None
            node += 1
        return node
