"""The moves of the riskless zero rates and of a bond's spread, under which a book is valued again."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pdesolve.curves.piecewise import Piecewise
from pdesolve.curves.scenarios import Scenario
from pdesolve.curves.shifts import by_tenor, moved_exponents
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError

KEY_RATES = {
    "key_rate_6m": 0.5, "key_rate_2y": 2.0, "key_rate_5y": 5.0,
    "key_rate_10y": 10.0, "key_rate_20y": 20.0, "key_rate_30y": 30.0,
}  # fmt: skip
SMALL_STEP = 1e-6
"""The move whose effect is a derivative."""
CONVEXITY_STEP = 0.0025
"""Up and down. Over a smaller one, a second difference would show where a call's boundary falls on the grid."""

SMALL = (
    *(
        Scenario(name, rates={tenor: SMALL_STEP * (tenor == peak) for tenor in KEY_RATES.values()})
        for name, peak in KEY_RATES.items()
    ),
    Scenario("spread_duration", spreads=SMALL_STEP),
)
"""Each is named for the duration that it gives."""
_UP_AND_DOWN = Scenario("up", rates=CONVEXITY_STEP), Scenario("down", rates=-CONVEXITY_STEP)


@dataclass(frozen=True)
class Shocks:
    """The `SMALL` moves of a curve, then one up and one down, and then the user's scenarios."""

    curve: Piecewise
    scenarios: Sequence[Scenario]

    @property
    def every(self) -> list[Scenario]:
        return [*SMALL, *_UP_AND_DOWN, *self.scenarios]

    @property
    def longest_tenor(self) -> float:
        """That beyond which every move is flat."""
        return max(max(by_tenor(shock.rates)) for shock in self.every)

    def exponents(self, times: Array) -> list[tuple[Array, Array]]:
        """What each adds to −ln of the discount factors at some times: through the rates, and through the spread.

        A spread moves as the rates do, in semiannual compounding. So a straight bond cannot tell the two apart.
        """
        before, found = self.curve.integral(times), []
        for shock in self.every:
            after = both = moved_exponents(self.curve, shock.rates, times)
            if shock.spreads:
                moves = {t: move + shock.spreads for t, move in by_tenor(shock.rates).items()}
                both = moved_exponents(self.curve, moves, times)
            found.append((after - before, both - after))
        return found

    def columns(self, changes: Array, dirty: float, face: float) -> dict[str, float]:
        """A bond's measures, from the change under each move in its `dirty` price for a unit of face."""
        *key_rates, spread_duration = (0.0 - changes[: len(SMALL)] / (SMALL_STEP * dirty)).tolist()
        up, down, *gains = changes[len(SMALL) :].tolist()
        return {
            "effective_duration": sum(key_rates),
            "effective_convexity": (up + down) / (CONVEXITY_STEP**2 * dirty),
            "spread_duration": spread_duration,
            **dict(zip(KEY_RATES, key_rates, strict=True)),
            **{column: face * gain for column, gain in zip(pnl_columns(self.scenarios), gains, strict=True)},
        }


def pnl_columns(scenarios: Sequence[Scenario]) -> list[str]:
    """The column of each scenario."""
    return [f"pnl_{scenario.name}" for scenario in scenarios]


def checked_scenarios(given: Iterable[Scenario]) -> list[Scenario]:
    """Scenarios with different names."""
    listed = checks.listed("scenarios", given)
    found = [checks.instance("each of scenarios", scenario, Scenario, "a Scenario") for scenario in listed]
    names = [scenario.name for scenario in found]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"scenarios has two named {checks.show(repeated)}. Each name is a column: rename one.")
    return found
