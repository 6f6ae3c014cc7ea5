"""A scenario: a move of riskless rates and of spreads, under a name."""

from dataclasses import KW_ONLY, dataclass, field

from pdesolve.curves.shifts import Move, checked_move, checked_size
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError


@dataclass(frozen=True)
class Scenario:
    """A move of the riskless zero rates and of every bond's spread, at once.

    Parameters
    ----------
    name
        What its results are called.
    rates
        The move of the zero rates, in semiannual compounding: 0.01 is 100 bp. A dict by tenor in years is linear
        between its tenors, and flat beyond them.
    spreads
        The move of the riskless OAS, as a decimal.

    Raises
    ------
    InputError
        If the name is empty, a tenor is not a number of years, or a move is too large to be a decimal.

    Examples
    --------
    >>> ps.Scenario("steeper", rates={10: 0.0025, 2: -0.0025})
    Scenario(name='steeper', rates={2.0: -0.0025, 10.0: 0.0025}, spreads=0.0)
    """

    name: str
    _: KW_ONLY
    rates: Move = field(default=0, hash=False)  # a dict has no hash
    spreads: float = 0

    def __post_init__(self) -> None:
        if not checks.instance("name", self.name, str, 'text, such as "rates up"').strip():
            raise InputError('name is empty: give the scenario one, such as "rates up".')
        checks.store(self, rates=checked_move("rates", self.rates), spreads=checked_size("spreads", self.spreads))
