"""The rows from which cases are drawn, and the features that switch some of them on."""

from collections.abc import Callable
from typing import NamedTuple

from validation.families.case import Draw

FEATURES = ("factors", "chains", "perpetuals", "every", "resets", "floating-rights")
"""Those that a row may wait for."""
SWITCHED_ON = ("factors", "chains", "perpetuals", "every", "resets", "floating-rights")
"""Those that are drawn unless others are asked for."""
DIGITS = 4
"""Of a drawn number, so that a failure can be read."""


class Row(NamedTuple):
    draw: Callable
    weight: float = 1
    """How often it is drawn, against the others of its table."""
    feature: str | None = None
    """It is drawn only while this is switched on."""


class Dice(Draw):
    """Short random numbers, and rows among those that are switched on."""

    def __init__(self, seed, features):
        super().__init__(seed)
        self.features = features

    def even(self, low, high):
        return _short(self.random.uniform(low, high))

    def wide(self, low, high):
        return _short(low * (high / low) ** self.random.uniform())

    def chance(self, probability):
        return self.random.uniform() < probability

    def some(self, options, count):
        """Up to `count` of the options, all different and in their order."""
        chosen = self.random.permutation(len(options))[:count]
        return [options[i] for i in sorted(chosen)]

    def row(self, rows):
        """The `draw` of one of the rows."""
        rows = [row for row in rows if row.feature in (None, *self.features)]
        total = sum(row.weight for row in rows)
        return rows[self.random.choice(len(rows), p=[row.weight / total for row in rows])].draw


def _short(number):
    return float(f"{number:.{DIGITS}g}")
