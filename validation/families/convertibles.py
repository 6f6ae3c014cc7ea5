"""Convertible bonds, and survival where a share or a firm can reach zero."""

import math
from functools import partial

from validation.families import markets, periods
from validation.families.case import Case, Family, survival_case
from validation.records import (
    Bond,
    Call,
    Convertible,
    Diffusion,
    EquityModel,
    FaceValue,
    FirstPassageModel,
    Put,
    Stock,
)  # fmt: skip
from validation.references import convertibles
from validation.references.convertibles import Power

CONVERSION_PRICE = 50


def _stock(d, **dividends):
    x0 = CONVERSION_PRICE * d.or_edge(d.wide(0.55, 1.3), 0.1, 4)
    return Stock(x0, d.or_edge(d.wide(0.15, 0.55), 0.07, 0.9), **dividends)


def _model(d, **dividends):
    """The intensity is constant, or rises as the share falls, as Andersen and Buffum have it."""
    level, exponent = d.wide(0.003, 0.08), d.even(0.3, 2)
    intensity = d.one_of(level, Power(level * CONVERSION_PRICE**exponent, -exponent))
    return EquityModel(_stock(d, **dividends), intensity, d.even(0, 0.06), drop=d.one_of(1, 1, 0, d.even(0.2, 0.9)))


def _case(d, maturity, model, start=0, **rights):
    bond = Bond(maturity, d.one_of(0, d.even(0, 0.03), d.even(0, 0.08)), recovery=FaceValue(d.even(0, 0.5)), **rights)
    convertible = Convertible(bond, 1 / CONVERSION_PRICE, start)
    return periods.case(d.tol(1e-7), convertible, model, convertibles.on_a_grid)


def without_calls(d):
    maturity, model = periods.maturity_of(d, 1, 7), _model(d, dividend=d.one_of(0, d.even(0, 0.05), d.even(0, 0.05)))
    return _case(d, maturity, model, start=d.one_of(0, 0, d.even(0, 0.5) * maturity))


def with_calls(d, soft):
    """Callable from a coupon date on, and perhaps with a put on another."""
    maturity, model = periods.maturity_of(d, 3, 7), _model(d, dividend=d.one_of(0, d.even(0, 0.04)))
    start, put = (maturity - d.whole(2, math.ceil(2 * maturity) - 1) / 2 for _ in range(2))
    trigger = CONVERSION_PRICE * d.even(1.2, 1.5) if soft else None
    call = Call(start, 1 if soft else d.one_of(1, d.even(1, 1.12)), until=maturity, trigger=trigger)
    return _case(d, maturity, model, calls=[call], puts=d.one_of([], [Put(put, call.price - d.even(0.005, 0.06))]))


def cash_dividends(d):
    maturity, gap, first = d.whole(2, 5), d.one_of(0.5, 1), d.even(0.05, 0.45)
    cash = CONVERSION_PRICE * gap * d.or_edge(d.even(0.005, 0.04), 0.12)
    model = EquityModel(
        _stock(d, dividends=[(first + k * gap, cash) for k in range(round(maturity / gap))]),
        d.wide(0.003, 0.08),
        d.even(0, 0.06),
    )
    return _case(d, maturity, model)


def two_factors(d):
    """Conversion at maturity alone, with a random rate or a random intensity."""
    tol, maturity, stock = d.tol(1e-8), d.even(1, 8), _stock(d, dividend=d.one_of(0, d.even(0, 0.04)))
    factors = d.one_of((d.wide(0.003, 0.08), markets.rate(d)), (markets.intensity(d), d.even(0, 0.06)))
    model = EquityModel(stock, *factors, drop=d.one_of(1, d.even(0, 1)), rho=markets.correlation(d))
    convertible = Convertible(Bond(maturity, d.one_of(0, d.even(0, 0.06))), 1 / CONVERSION_PRICE, start=maturity)
    return Case(tol, (convertible, model), partial(convertibles.converted_at_maturity, convertible, model))


def _survival(d, model, reference):
    t = d.wide(1, 20)
    return survival_case(d.tol(1e-8), model, t, partial(reference, model, t))


def cev_firm(d):
    exponent, growth = d.even(0.1, 0.85), d.even(0.001, 0.06)
    vol = Power(d.wide(0.2, 0.6) * 100 ** (1 - exponent), exponent)
    firm = Diffusion(100, Power(growth, 1), vol, bounds=(0, math.inf))
    return _survival(d, FirstPassageModel(firm, 0, growth), convertibles.cev_survival)


def jump_to_default_cev(d):
    power, x0 = d.even(0.3, 1.2), d.wide(20, 100)
    scale = d.wide(0.15, 0.5) * x0**power
    intensity = Power(d.even(0.5, 1.5) * scale**2, -2 * power, level=d.even(0, 0.04))
    model = EquityModel(Stock(x0, Power(scale, -power)), intensity, d.even(0.005, 0.06))
    return _survival(d, model, convertibles.jump_to_default_survival)


FAMILIES = [
    Family("convertibles: no calls", without_calls),
    Family("convertibles: hard calls", partial(with_calls, soft=False)),
    Family("convertibles: soft calls", partial(with_calls, soft=True)),
    Family("convertibles: cash dividends", cash_dividends),
    Family("convertibles: two factors", two_factors, 2),
    Family("convertibles: CEV firm", cev_firm, 2),
    Family("convertibles: jump-to-default CEV", jump_to_default_cev),
]
