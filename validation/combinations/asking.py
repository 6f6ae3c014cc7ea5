"""Calls of pdesolve that are remembered as Python, and arithmetic on what they return."""

from dataclasses import dataclass

import pdesolve as ps
from validation.records import built, call_source, source

BUDGET = 5e6
"""Small, so that the calls that are refused do not take most of the time."""
ROUNDING = 1e-12
"""For a unit of face."""


@dataclass(frozen=True)
class Number:
    """A value and the most that it may be out by. Errors add."""

    value: float
    error: float = 0

    @classmethod
    def of(cls, result):
        return cls(float(result.value), float(result.error))

    def __add__(self, other):
        return Number(self.value + other.value, self.error + other.error)

    def __sub__(self, other):
        return self + -1 * other

    def __rmul__(self, factor):
        return Number(factor * self.value, abs(factor) * self.error)

    def __str__(self):
        return f"{self.value:.9g} ± {self.error:.1e}"


@dataclass(frozen=True)
class AtMost:
    left: Number
    right: Number

    def holds(self, face):
        gap = self.left - self.right
        return gap.value <= gap.error + ROUNDING * face

    def __str__(self):
        return f"{self.left} is above {self.right}"


class Equal(AtMost):
    def holds(self, face):
        return super().holds(face) and AtMost(self.right, self.left).holds(face)

    def __str__(self):
        return f"{self.left} is not {self.right}"


class Asker:
    """It makes each call of a case once. `asked` has those of the check in hand, as Python."""

    def __init__(self, case):
        self.case = case
        self.asked = []
        self._results = {}
        self._models = {}

    def __call__(self, verb, subject, model, *more, **options):
        text = call_source(verb, (subject, model, *more), options)
        self.asked.append(text)
        if text not in self._results:
            try:
                self._results[text] = getattr(ps, verb)(built(subject), self._built(model), *more, **built(options))
            except ps.ToleranceError as refusal:
                self._results[text] = refusal
        if isinstance(self._results[text], ps.ToleranceError):
            raise self._results[text]
        return self._results[text]

    def price(self, contract, model=None, tol=None):
        return Number.of(self("price", contract, model or self.case.model, tol=tol or self.case.tol, budget=BUDGET))

    def _built(self, model):
        """A fitted model is fitted once."""
        text = source(model)
        if text not in self._models:
            self._models[text] = built(model)
        return self._models[text]
