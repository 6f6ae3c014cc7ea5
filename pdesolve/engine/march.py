"""Marching through a time line, backward or forward."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from grids import Grid, Timeline
from pdesolve.engine.jumps import JumpTerm
from pdesolve.engine.operator import forcing, held, operator
from pdesolve.engine.problem import Obstacle, Problem, forcing_coefficients, moving_axes
from pdesolve.engine.schemes import DAMPING, Scheme
from pdesolve.engine.stepper import LineStepper, PlaneStepper, Stepper
from pdesolve.inputs.checks import Array

DAMPED_STEPS = 2
"""Steps after a kink that are each replaced by two implicit half steps (Rannacher)."""

_RUN = 10_000_000
"""Node-steps in one call of a kernel. Ctrl-C is heard between calls."""


class March:
    """One solve. Iterate over it to stop at each knot of the time line, or `finish` it.

    Backward, `values` are V. Forward they are the probability on each node, discounted.

    `rough` says that the starting values have a kink or a jump. `decay(t)` is the integral of a further
    discount rate that depends on time alone; it is applied exactly, and needs no Dirichlet side.
    With `probes`, one row for each node of the last axis, `records` has values @ probes at every time.
    """

    def __init__(
        self,
        problem: Problem,
        grid: Grid,
        timeline: Timeline,
        scheme: Scheme,
        values: Any,
        *,
        forward: bool = False,
        rough: bool = False,
        damping: int = DAMPED_STEPS,
        decay: Callable[[Array], Array] | None = None,
        obstacles: Sequence[Obstacle] = (),
        probes: Array | None = None,
    ) -> None:
        self._problem, self._grid, self._timeline, self._scheme = problem, grid, timeline, scheme
        self._forward, self._decay, self._obstacles, self._probes = forward, decay, obstacles, probes
        self._stepper = _stepper(grid, scheme, forward)
        self.values: Array = self._stepper.values
        self.values[...] = values
        self._damping = 0 if scheme.damps else damping
        self._to_damp = self._damping * rough
        self._moving = moving_axes(problem)
        self._steady_source = forward or all(f.steady for f in forcing_coefficients(problem))
        self._bands: dict[int, Array] = {}
        self._stale = True
        self._source: Array | None = np.zeros(()) if forward else None
        self._fades = self._gains = np.ones(timeline.steps)
        if decay:
            self._fades, self._gains = self._fading(timeline.times if forward else timeline.times[::-1])
        self._jumps = [JumpTerm(law, grid.axes[k].nodes, k, forward) for k, law in enumerate(problem.jumps) if law]
        self._free = 1 - held(problem, grid) if self._jumps or obstacles else 1.0
        self._push: Any = 0.0
        self._records: list[Array] = []
        self._record_now()

    @property
    def records(self) -> Array:
        """The probes' readings so far: a row for the start, and one for each step."""
        return np.concatenate(self._records)

    def finish(self) -> Array:
        """March to the end, and return the values there."""
        for _ in self:
            pass
        return self.values

    def __iter__(self) -> Iterator[float]:
        """Yield the time of each knot, with `values` as they are after its events."""
        timeline, way = self._timeline, 1 if self._forward else -1
        breaks = {timeline.knot(t) for t in self._problem.breaks}
        events = defaultdict(list)
        for event in self._problem.events:
            events[timeline.knot(event.time)].append(event)
        order = range(len(timeline.knots))[::way]
        for knot in order:
            for event in events[knot]:
                self.values[...] = event.update(self.values, *self._grid.coordinates)
                if not event.smooth:
                    self._to_damp = self._damping
            yield timeline.knots[knot]
            if knot != order[-1]:
                self._stale |= knot in breaks
                if not self._forward:  # a steady source may still jump at a knot
                    self._source = None
                self._cross(knot, knot + way)

    def _cross(self, knot: int, following: int) -> None:
        """March from one knot to the next."""
        timeline = self._timeline
        start, end, count = (timeline.knots[knot], timeline.knots[following], timeline.counts[min(knot, following)])
        step, damped = (end - start) / count, min(self._to_damp, count)
        self._to_damp -= damped
        obstacles = [each for each in self._obstacles if each.start < (start + end) / 2 < each.end]
        if damped:
            halves = self._fading(start + step / 2 * np.arange(2 * damped + 1))
            self._run(DAMPING, start, step / 2, *halves, obstacles)
        if count > damped:
            done = timeline.offsets[knot] if self._forward else timeline.steps - timeline.offsets[knot]
            rest = slice(done + damped, done + count)
            self._run(self._scheme, start + damped * step, step, self._fades[rest], self._gains[rest], obstacles)

    def _run(
        self, scheme: Scheme, start: float, step: float, fades: Array, gains: Array, obstacles: list[Obstacle]
    ) -> None:
        """Take len(fades) equal steps, as many in each call of the kernel as have nothing changing."""
        count, plain, record = len(fades), not (self._jumps or obstacles), self._probes is not None
        batch = max(_RUN // self.values.size, 1) if plain and self._steady_source and not self._moving else 1
        readings = []
        for done in range(0, count, batch):
            stop = min(done + batch, count)
            t0, t1 = start + done * step, start + stop * step
            if self._stale or self._moving:
                self._load((t0 + t1) / 2)
            if self._source is None or not self._steady_source:
                self._source = forcing(self._problem, self._grid, t0, t1, self.values)
            take = partial(self._stepper.take, scheme, abs(step), fades[done:stop], gains[done:stop], record)
            history = take(self._source) if plain else self._explicit_step(take, self._source, t1, abs(step), obstacles)
            if self._probes is not None:
                readings.append(history @ self._probes)
        if readings:
            self._records.append(np.concatenate(readings)[slice(1, None, 2) if scheme is DAMPING else slice(None)])

    def _load(self, t: float) -> None:
        """Build the bands that may have changed: those of every axis at the start and after a break."""
        again = self._bands if self._stale else {k: self._bands[k] for k in self._moving}
        built = operator(self._problem, self._grid, t, forward=self._forward, again=again)
        self._stepper.load(built)
        self._bands |= built
        self._stale = False

    def _explicit_step(
        self, take: Callable[[Array], Array], source: Array, end: float, dt: float, obstacles: list[Obstacle]
    ) -> Array:
        """One step with terms that enter as a source.

        The jump term is predicted, then corrected to the step's middle, which is second-order.
        An obstacle pushes with the force that it needed in the last step, and the values are then
        projected and the force renewed (the splitting of Ikonen and Toivanen).
        """
        values = self.values
        if obstacles:
            source = source + self._push
        if self._jumps:
            before = values.copy()
            take(source + self._jumping(before))
            middle = (before + values) / 2
            values[...] = before
            source = source + self._jumping(middle)
        history = take(source)
        if obstacles:
            values -= dt * self._push
            bounded = values
            for obstacle in obstacles:
                bounded = (np.maximum if obstacle.sign > 0 else np.minimum)(bounded, obstacle.level(end))
            bounded -= values
            bounded *= self._free
            values += bounded
            self._push = bounded / dt
        return history

    def _jumping(self, values: Array) -> Any:
        """The jump term. Nothing jumps away from a Dirichlet node."""
        if self._forward:
            return sum(term(self._free * values) for term in self._jumps)
        return self._free * sum(term(values) for term in self._jumps)

    def _fading(self, times: Array) -> tuple[Array, Array]:
        """For each step between times, the factor by which the decay shrinks values, and its mean over the step."""
        if self._decay is None:
            return (np.ones(len(times) - 1),) * 2
        integral = self._decay(times)
        exponents = integral[:-1] - integral[1:] if self._forward else integral[1:] - integral[:-1]
        exponents += 1e-300
        return np.exp(exponents), np.expm1(exponents) / exponents

    def _record_now(self) -> None:
        if self._probes is not None:
            self._records.append(np.atleast_2d(self.values).sum(axis=0, keepdims=True) @ self._probes)


def _stepper(grid: Grid, scheme: Scheme, forward: bool) -> Stepper:
    if len(grid.axes) < 2:
        return LineStepper(grid.shape, forward)
    if scheme.split:
        return PlaneStepper(grid.shape, forward)
    from pdesolve.engine.sparse import SparseStepper

    return SparseStepper(grid.shape, forward)
