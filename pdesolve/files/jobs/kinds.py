"""What the tables of a job file may stand for. A table's keys are the arguments of its maker."""

from collections.abc import Callable

from pdesolve.contracts.bond import Bond
from pdesolve.contracts.cds import CDS
from pdesolve.contracts.claim import Claim
from pdesolve.contracts.convertible import Convertible
from pdesolve.contracts.coupons import Floating
from pdesolve.contracts.option import Option
from pdesolve.contracts.options import Call, Put
from pdesolve.contracts.recovery import FaceValue, FirmAssets, MarketValue, Treasury
from pdesolve.curves.piecewise import Piecewise
from pdesolve.curves.rates import DiscountCurve, HazardCurve
from pdesolve.models import jumps, processes
from pdesolve.models.chain import MarkovChain
from pdesolve.models.duffie_lando import DuffieLandoModel
from pdesolve.models.equity import EquityModel, Stock
from pdesolve.models.factor_model import FactorModel
from pdesolve.models.first_passage import FirstPassageModel
from pdesolve.models.intensity import IntensityModel
from pdesolve.models.model import FittedIntensity, FittedRate
from pdesolve.models.random_barrier import RandomBarrierModel

Maker = Callable[..., object]

CONTRACTS: dict[str, Maker] = {"bond": Bond, "cds": CDS, "claim": Claim, "option": Option, "convertible": Convertible}

TYPES: dict[str, Maker] = {
    "intensity": IntensityModel,
    "first-passage": FirstPassageModel,
    "duffie-lando": DuffieLandoModel,
    "random-barrier": RandomBarrierModel,
    "equity": EquityModel,
    "factor": FactorModel,
    "markov-chain": MarkovChain,
    "transitions": MarkovChain.from_transitions,
    "stock": Stock,
    "vasicek": processes.Vasicek,
    "cir": processes.CIR,
    "black-karasinski": processes.BlackKarasinski,
    "diffusion": processes.Diffusion,
    "coupled-diffusion": processes.CoupledDiffusion,
    "firm-value": processes.FirmValue,
    "fitted-rate": FittedRate,
    "fitted-intensity": FittedIntensity,
    "exponential": jumps.ExponentialJumps,
    "normal": jumps.NormalJumps,
    "gamma": jumps.GammaJumps,
    "variance-gamma": jumps.VarianceGammaJumps,
    "levy": jumps.LevyJumps,
    "piecewise": Piecewise,
    "discount-curve": DiscountCurve,
    "zero-rates": DiscountCurve.from_zero_rates,
    "discount-factors": DiscountCurve.from_discount_factors,
    "par-yields": DiscountCurve.from_par_yields,
    "hazard-curve": HazardCurve,
    "floating": Floating,
    "market-value": MarketValue,
    "treasury": Treasury,
    "face-value": FaceValue,
    "firm-assets": FirmAssets,
    **CONTRACTS,
}
"""By the `type` that a table gives."""

IMPLIED: dict[str, Maker] = {**CONTRACTS, "calls": Call, "puts": Put}
"""By the key of a table that needs no `type`."""

BY_NAME = ("factors", "barriers", "rho")
"""Keys whose tables are dicts by the names of factors, or by pairs of them."""

BY_STATE = (
    *("rate", "intensity", "speed", "process", "drift", "vol", "risk_price"),
    *("payoff", "payments", "running", "at_default", "price"),
)
"""Keys under which a table with no `type` is a dict by the states of a chain, if the model has one."""

CHAINS = ("markov-chain", "transitions", "transitions-file")

FROM_DATES: dict[Maker, tuple[str, Maker]] = {
    Bond: ("settlement", Bond.from_dates),
    CDS: ("trade_date", CDS.from_dates),
}
"""A contract whose table has this key is made from dates."""
