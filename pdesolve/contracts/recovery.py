"""What a holder gets at default."""

from dataclasses import dataclass
from typing import Any

from pdesolve.inputs import checks


class Recovery:
    """A recovery convention."""


@dataclass(frozen=True)
class _Share(Recovery):
    rate: float

    def __post_init__(self) -> None:
        checks.store(self, rate=checks.share("recovery rate", self.rate))


class MarketValue(_Share):
    """`rate` times the claim's own value just before default. For intensity models only."""


class Treasury(_Share):
    """`rate` times the riskless value of the remaining promised payments, options ignored."""


class FaceValue(_Share):
    """`rate` times the face amount, at once. Accrued interest is lost."""


@dataclass(frozen=True)
class FirmAssets(Recovery):
    """Recovery of treasury at the rate firm / barrier: 1 after diffusion, less after a jump."""


def checked_recovery(recovery: Any) -> Recovery | None:
    """A convention, or None for no recovery."""
    wanted = "None, MarketValue(rate), Treasury(rate), FaceValue(rate) or FirmAssets()"
    return None if recovery is None else checks.instance("recovery", recovery, Recovery, wanted)
