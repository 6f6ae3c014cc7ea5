"""Default when a firm that is seen at all times reaches a barrier."""

from dataclasses import KW_ONLY, dataclass

from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.inputs import checks
from pdesolve.models.barrier import Barrier, checked_firm, distance_of, structural, without_barrier
from pdesolve.models.model import GivenRate, Model, checked_rate
from pdesolve.models.processes import FirmValue, Process


@dataclass(frozen=True)
class FirstPassageModel(Model):
    """Default comes when a firm that is seen at all times is first at or below a barrier.

    This is Black and Cox's model with a constant volatility, AT1P with a `Piecewise` one, Longstaff and Schwartz's with
    a random rate, and Chen and Panjer's, Kou's or Zhou's with jumps.

    Parameters
    ----------
    firm
        A `FirmValue`, or any `Diffusion`.
    barrier
        In the units of the firm: a number, or a continuous function of t. A `FirmValue` never reaches 0, so
        with that barrier and a `Claim` on the firm this is Merton's model.
    rate
        The short rate, a year: a number, a curve, a function of t or a process.
    rho
        The correlation of the firm with the rate, if that is random.

    Raises
    ------
    InputError
        If an argument is of another kind, or out of range.

    Examples
    --------
    >>> model = ps.FirstPassageModel(ps.FirmValue(100, 0.25), barrier=70, rate=0.05)
    >>> ps.survival(model, [5]).probability.round(4)
    array([0.5322])
    """

    firm: FirmValue | Process
    barrier: Barrier
    rate: GivenRate
    _: KW_ONLY
    rho: float = 0.0

    def __post_init__(self) -> None:
        checks.store(
            self,
            barrier=checked_firm(self.firm, self.barrier),
            rate=checked_rate(self.rate),
            rho=checks.number("rho", self.rho, low=-1, high=1),
        )

    def _dynamics(self, horizon: float) -> Dynamics:
        if isinstance(self.firm, FirmValue) and self.barrier == 0:
            return structural(self.rate, without_barrier(self.firm, horizon), self.rho)
        return structural(self.rate, distance_of(self.firm, self.barrier, (0.0, horizon)), self.rho)
