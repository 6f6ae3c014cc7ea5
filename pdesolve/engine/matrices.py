"""Steps in plain matrix algebra: for schemes that are not split, for a chain alone, and as a check on the kernels."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from grids.lazy import cached_property
from pdesolve.engine.memory import layout_of
from pdesolve.engine.operator import on_grid
from pdesolve.engine.program import Packed, Schedule
from pdesolve.inputs.checks import Array
from pdesolve.kernels import layout
from pdesolve.kernels.layout import CROSS, DIAGONAL, LOWER, UPPER

Matrix = Any
"""A sparse one, or for a chain a dense one. scipy is slow to import, so that is done when a stepper is first used."""

_SAME_STEP = 1e-14


class Stepper(ABC):
    """Takes one step of a program. The operator is rebuilt from its bands, as `explicit` + Σ `along`."""

    def __init__(self, schedule: Schedule) -> None:
        self._layout, self._shape = layout_of(schedule.grid), schedule.grid.shape
        self._loaded: tuple[object, list[int]] = None, []
        self._prepared_for = math.nan, math.nan

    @abstractmethod
    def backward(self, packed: Packed, k: int, values: Array, source: Array) -> Array:
        """The values after step k."""

    @abstractmethod
    def forward(self, packed: Packed, k: int, mass: Array) -> tuple[Array, Array]:
        """The transpose of that: the probabilities after step k, and the weight of its source."""

    def _is_new(self, packed: Packed, k: int, *numbers: float) -> bool:
        """Load the operator of step k, and say whether that or two numbers differ from the last step's."""
        operator, rows = packed.program.operator, packed.program.indices[k, layout.BAND_ROWS :].tolist()
        if self._loaded[0] is not operator or self._loaded[1] != rows:
            self._loaded, self._prepared_for = (operator, rows), (math.nan, math.nan)
            self._explicit, self._along = self._terms(operator, rows)
        is_same = all(abs(a - b) <= _SAME_STEP * abs(a) for a, b in zip(numbers, self._prepared_for, strict=True))
        if not is_same:
            self._prepared_for = numbers[0], numbers[1]
        return not is_same

    def _band(self, operator: layout.Operator, rows: list[int], axis: int, kind: int) -> Array:
        bands = on_grid(operator.bands[axis][rows[axis], None], self._layout, axis, self._shape)
        return np.broadcast_to(bands[0, kind], self._shape).ravel()

    @abstractmethod
    def _terms(self, operator: layout.Operator, rows: list[int]) -> tuple[Matrix, list[Matrix]]:
        """The explicit part of an operator, and its part along each axis."""


class SparseStepper(Stepper):
    """Any scheme, on sparse LU factors.

    A bound pushes with the force that it needed in the last step. The values are then projected, and the force
    renewed (the splitting of Ikonen and Toivanen).
    """

    def __init__(self, schedule: Schedule) -> None:
        super().__init__(schedule)
        self._split, self._force = schedule.scheme.split, np.zeros(self._shape)

    def backward(self, packed: Packed, k: int, values: Array, source: Array) -> Array:
        program = packed.program
        (dt, discount, gain), sides = program.sizes[:, k], program.indices[k, layout.SIDES]
        first, second, gamma, kept = self._stages(packed, k)
        force, u = self._force * bool(sides), discount * values.ravel()
        r = first @ u + dt * (gain * source + force).ravel()
        d = self._solve(r, "N")
        u = kept * u + (d if second is None else gamma * d + self._solve(r + second @ d, "N"))
        bounded = free = u.reshape(self._shape) - dt * force
        for side, limit in ((1, np.minimum), (0, np.maximum)):
            if sides & (1 << side):
                bound = program.bounds[side].rows.reshape(packed.bound_shapes[side])
                bounded = limit(bounded, bound[program.indices[k, layout.BOUND_ROW] + 1])
        self._force = (bounded - free) / dt
        return np.asarray(bounded)

    def forward(self, packed: Packed, k: int, mass: Array) -> tuple[Array, Array]:
        (dt, discount, gain), (first, second, gamma, kept) = packed.program.sizes[:, k], self._stages(packed, k)
        weight = self._solve(mass.ravel(), "T")
        if second is not None:
            weight = weight + self._solve(gamma * mass.ravel() + second.T @ weight, "T")
        moved = discount * (kept * mass.ravel() + first.T @ weight)
        return moved.reshape(self._shape), dt * gain * weight.reshape(self._shape)

    def _terms(self, operator: layout.Operator, rows: list[int]) -> tuple[Matrix, list[Matrix]]:
        shape, discrete, (down, up) = self._layout.shape.tolist(), self._layout.discrete, self._differences

        def band(axis: int, kind: int) -> Matrix:
            return _diagonal(self._band(operator, rows, axis, kind))

        along = [
            band(k, LOWER) @ down[k] + band(k, UPPER) @ up[k] + band(k, DIAGONAL) for k in range(discrete, len(shape))
        ]
        explicit = [
            band(k, CROSS) @ self._on_axis(k, operator.matrices[k, :n, :n]) for k, n in enumerate(shape[:discrete])
        ]
        for i, j in zip(*operator.rho.nonzero(), strict=True):
            explicit.append(
                operator.rho[i, j] * band(i, CROSS) @ band(j, CROSS) @ (up[i] - down[i]) @ (up[j] - down[j])
            )
        return sum(explicit, 0 * self._eye), along

    @cached_property
    def _eye(self) -> Matrix:
        return _diagonal(np.ones(math.prod(self._shape)))

    @cached_property
    def _differences(self) -> list[list[Matrix]]:
        """For each axis, the value on the node below less a node's own. Then the same for the node above."""
        from scipy import sparse

        shape = self._layout.shape.tolist()
        return [[self._on_axis(k, sparse.eye(n, k=way)) - self._eye for k, n in enumerate(shape)] for way in (-1, 1)]

    def _on_axis(self, axis: int, matrix: Matrix) -> Matrix:
        """A matrix of one axis, as one of the whole grid."""
        from scipy import sparse

        shape = self._layout.shape.tolist()
        before, after = (sparse.identity(math.prod(part)) for part in (shape[:axis], shape[axis + 1 :]))
        return sparse.kron(sparse.kron(before, matrix), after, format="csr")

    def _stages(self, packed: Packed, k: int) -> tuple[Matrix, Matrix | None, float, float]:
        """The matrices of the two right-hand sides, γ, and the share of the values that is kept."""
        from scipy.sparse.linalg import splu

        dt, damped = packed.program.sizes[0, k], bool(packed.program.indices[k, layout.DAMPED])
        theta, alpha, beta, gamma, stages = packed.program.scheme
        if self._is_new(packed, k, dt, damped):
            explicit, axes, eye = self._explicit, sum(self._along), self._eye
            parts = self._along[::-1] if self._split else [explicit + axes]
            self._factors = [splu((eye - (1.0 if damped else theta) * dt * part).tocsc()) for part in parts]
            second = dt * (alpha * explicit + beta * axes) - gamma * eye if stages == 2 else None
            whole = dt * (explicit + axes), second, gamma, 1.0
            self._matrices = (eye + self._split * dt * explicit, None, 0.0, 0.0) if damped else whole
        return self._matrices

    def _solve(self, right: Array, way: str) -> Array:
        for factor in self._factors[:: -1 if way == "T" else 1]:
            right = factor.solve(right, way)
        return right


class ExponentialStepper(Stepper):
    """Steps of a chain alone, which are exact where the coefficients are constant over them."""

    def backward(self, packed: Packed, k: int, values: Array, source: Array) -> Array:
        moving, weighting = self._exponentials(packed, k)
        return np.asarray(moving @ values + weighting @ source)

    def forward(self, packed: Packed, k: int, mass: Array) -> tuple[Array, Array]:
        moving, weighting = self._exponentials(packed, k)
        return mass @ moving, mass @ weighting

    def _terms(self, operator: layout.Operator, rows: list[int]) -> tuple[Matrix, list[Matrix]]:
        speeds, diagonal = self._band(operator, rows, 0, CROSS), self._band(operator, rows, 1, DIAGONAL)
        return speeds[:, None] * operator.matrices[0, : len(speeds), : len(speeds)], [np.diag(diagonal)]

    def _exponentials(self, packed: Packed, k: int) -> tuple[Array, Array]:
        """exp(A dt), and its integral over the step, as two blocks of one exponential."""
        from scipy.linalg import expm

        (dt, discount, _), (states,) = packed.program.sizes[:, k], self._shape
        if self._is_new(packed, k, dt, discount):
            eye = np.eye(states)
            exponent = dt * (self._explicit + self._along[0]) + math.log(max(discount, 1e-300)) * eye
            self._blocks = expm(np.block([[exponent, dt * eye], [0 * eye, 0 * eye]]))[:states]
        return self._blocks[:, :states], self._blocks[:, states:]


def _diagonal(values: Array) -> Matrix:
    from scipy import sparse

    places = np.arange(len(values) + 1)
    return sparse.csr_matrix((values, places[:-1], places))


def stepper_for(schedule: Schedule) -> Stepper | None:
    """The stepper that a schedule needs, or None if the kernels serve."""
    equation = schedule.equation
    if [coupling.stiff for coupling in equation.couplings] == [True] and not (equation.motions or schedule.bounds):
        return ExponentialStepper(schedule)
    # With one motion, two stages keep their order although they leave a coupling out of the sweep.
    needs_whole = len(equation.motions) > 1 or (equation.couplings and not schedule.scheme.second_stage)
    return SparseStepper(schedule) if needs_whole and not schedule.scheme.split else None
