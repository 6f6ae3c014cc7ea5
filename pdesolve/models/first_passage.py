"""Default when a firm that is seen at all times reaches a barrier."""

from dataclasses import KW_ONLY, dataclass

from pdesolve.inputs import checks
from pdesolve.models.barrier import Barrier, checked_firm, firm_of
from pdesolve.models.dynamics import Dynamics
from pdesolve.models.model import FittedRate, Model, Rate, checked_factor, load_of, target_of
from pdesolve.models.processes import FirmValue, Process


@dataclass(frozen=True)
class FirstPassageModel(Model):
    """Default is the first time that `firm` is at or below `barrier`, a number or a function of time.

    `firm` is a `FirmValue` or any `Diffusion`. `rho` correlates it with the rate, if that is random.
    """

    firm: FirmValue | Process
    barrier: Barrier
    rate: Rate
    _: KW_ONLY
    rho: float = 0.0

    def __post_init__(self) -> None:
        checks.store(
            self,
            barrier=checked_firm(self.firm, self.barrier),
            rate=checked_factor("rate", self.rate, FittedRate),
            rho=checks.number("rho", self.rho, low=-1, high=1),
        )

    def _dynamics(self, horizon: float) -> Dynamics:
        firm = firm_of(self.firm, self.barrier, 0.0, horizon)
        return Dynamics(load_of("rate", self.rate), firm=firm, rho=self.rho, target=target_of(self.rate))
