"""Contracts and models as plain records, with the names and arguments of pdesolve's own.

A reference reads the record, and pdesolve gets `built(record)`. So no schedule or accrual is shared between them.
"""

import datetime
import math
from collections.abc import Callable, Sequence
from dataclasses import MISSING, dataclass, fields, replace
from operator import attrgetter

import pdesolve as ps


class Record:
    def __init_subclass__(cls, spelling=None):
        """`spelling` is the name in pdesolve, where that is not the record's own."""
        cls.spelling = spelling or cls.__name__
        dataclass(cls, frozen=True, repr=False)

    def arguments(self):
        """Those that are required, in order, and those that differ from their default, by name."""
        values = [(field, getattr(self, field.name)) for field in fields(self)]
        required = [value for field, value in values if field.default is MISSING]
        return required, {f.name: value for f, value in values if f.default is not MISSING and value != f.default}

    def __repr__(self):
        required, named = self.arguments()
        listed = [*map(repr, required), *(f"{name}={value!r}" for name, value in named.items())]
        return f"{type(self).__name__}({', '.join(listed)})"


def built(item):
    """The item, with pdesolve's object in place of each record."""
    if isinstance(item, Record):
        required, named = item.arguments()
        return attrgetter(item.spelling)(ps)(*built(required), **built(named))
    if isinstance(item, dict):
        return {name: built(value) for name, value in item.items()}
    if type(item) in (list, tuple):
        return type(item)(map(built, item))
    return item


def source(item):
    """Python that builds the item, given `import pdesolve as ps`. Its functions must be text."""
    if isinstance(item, Record):
        return call_source(item.spelling, *item.arguments())
    if isinstance(item, dict):
        return "{" + ", ".join(f"{key!r}: {source(value)}" for key, value in item.items()) + "}"
    if isinstance(item, list):
        return f"[{', '.join(map(source, item))}]"
    if isinstance(item, tuple):
        return f"({', '.join(map(source, item))}{',' * (len(item) == 1)})"
    return f"float('{item}')" if item in (math.inf, -math.inf) else repr(item)


def call_source(spelling, required, named):
    listed = [*map(source, required), *(f"{name}={source(value)}" for name, value in named.items())]
    return f"ps.{spelling}({', '.join(listed)})"


class Treasury(Record):
    share: float


class FirmAssets(Record):
    pass


class FaceValue(Record):
    share: float


class MarketValue(Record):
    share: float


class Call(Record):
    time: float
    price: float
    until: float | None = None
    notice: float = 0
    make_whole: float | None = None
    trigger: float | None = None
    every: float | None = None


class Put(Record):
    time: float
    price: float
    until: float | None = None
    notice: float = 0
    every: float | None = None


class Floating(Record):
    spread: float
    in_arrears: bool = False
    floor: float | None = None
    cap: float | None = None
    current: float | None = None
    frequency: int | None = None
    tenor: float | None = None
    reset: float | None = None


class Bond(Record):
    maturity: float
    coupon: float | Floating | list = 0
    frequency: int = 2
    recovery: FaceValue | MarketValue | None = None
    calls: Sequence[Call] = ()
    puts: Sequence[Put] = ()
    repayments: Sequence[tuple[float, float]] = ()
    face: float = 1


class DatedBond(Bond, spelling="Bond.from_dates"):
    """Its times are kept in years from `SETTLEMENT`, and pdesolve gets the nearest dates."""

    day_count: str | None = None
    calendar: str | None = None
    ex_days: int = 0

    SETTLEMENT = datetime.date(2024, 5, 3)

    @classmethod
    def years(cls, date):
        return (date - cls.SETTLEMENT).days / 365

    @classmethod
    def date(cls, years):
        return None if years is None else str(cls.SETTLEMENT + datetime.timedelta(round(365 * years)))

    def arguments(self):
        _, named = super().arguments()
        for kind in named.keys() & {"calls", "puts"}:
            named[kind] = [replace(r, time=self.date(r.time), until=self.date(r.until)) for r in named[kind]]
        return [self.date(0), self.date(self.maturity), named.pop("coupon", 0)], named


class CDS(Record):
    maturity: float
    spread: float
    recovery: float = 0.4
    frequency: int = 4


class Claim(Record):
    maturity: float
    payoff: float
    payments: Sequence[tuple[float, Callable]] = ()
    running: Callable | None = None
    at_default: Callable | None = None
    recovery: FaceValue | MarketValue | None = None
    calls: Sequence[Call] = ()
    puts: Sequence[Put] = ()


class Option(Record):
    contract: Bond | CDS
    expiry: float
    strike: float = 0
    kind: str = "call"


class Convertible(Record):
    bond: Bond
    ratio: float
    start: float = 0
    until: float | None = None


class Vasicek(Record):
    x0: float
    kappa: float
    theta: float
    sigma: float


class ExponentialJumps(Record):
    down_rate: float = 0
    down_mean: float = 0
    up_rate: float = 0
    up_mean: float = 0


class CIR(Record):
    x0: float
    kappa: float
    theta: float
    sigma: float
    jumps: ExponentialJumps | None = None


class BlackKarasinski(Record):
    x0: float
    kappa: float
    theta: float
    sigma: float


class Piecewise(Record):
    times: Sequence[float]
    values: Sequence[float]


class ZeroCurve(Record, spelling="DiscountCurve.from_zero_rates"):
    times: Sequence[float]
    rates: Sequence[float]


class Diffusion(Record):
    x0: float
    drift: Callable
    vol: Callable
    bounds: tuple[float, float] | None = None


class CoupledDiffusion(Diffusion):
    pass


class FirmValue(Record):
    x0: float
    sigma: float
    payout: float = 0
    jumps: ExponentialJumps | None = None


class Stock(Record):
    x0: float
    sigma: float
    dividend: float = 0
    dividends: Sequence[tuple[float, float]] = ()


class IntensityModel(Record):
    rate: float | Vasicek
    intensity: float | Vasicek | CIR
    rho: float = 0


class FirstPassageModel(Record):
    firm: FirmValue | Diffusion
    barrier: float
    rate: float
    rho: float = 0


class DuffieLandoModel(Record):
    firm: FirmValue
    barrier: float
    rate: float
    lag: float


class RandomBarrierModel(Record):
    drift: float
    jumps: ExponentialJumps
    rate: float


class EquityModel(Record):
    stock: Stock
    intensity: float | Callable | Vasicek
    rate: float | Vasicek
    drop: float = 1
    rho: float = 0


class MarkovChain(Record):
    x0: str
    states: Sequence[str]
    generator: Sequence[Sequence[float]]
    default: str | None = None
    speed: float | str = 1


class FactorModel(Record):
    factors: dict[str, Record]
    rate: float | str | dict
    intensity: float | str | dict = 0
    barriers: dict[str, float] | None = None
    rho: float | dict[tuple[str, str], float] = 0


class Fitted(Record, spelling="fit"):
    model: IntensityModel
    discount: ZeroCurve | None = None
    quotes: Sequence[tuple[CDS, float]] = ()
