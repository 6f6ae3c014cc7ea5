"""What must hold of floaters, repayments, claims and options, whatever the model."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import pdesolve as ps

RATE, CURVE = ps.Vasicek(0.04, 0.2, 0.05, 0.015), ps.DiscountCurve([1, 3], [0.03, 0.05])
LOGNORMAL = ps.BlackKarasinski(0.03, 0.1, 0.05, 0.3)
INTENSITY = ps.fit(ps.IntensityModel(RATE, ps.CIR(0.02, 0.5, 0.03, 0.1), rho=0.4), discount=CURVE)
BARRIER = ps.FirstPassageModel(ps.FirmValue(100, 0.2), 65, RATE, rho=-0.3)
RISKLESS = ps.fit(ps.IntensityModel(RATE, 0), discount=CURVE)
PAIRS = [
    *((INTENSITY, recovery) for recovery in (None, ps.FaceValue(0.4), ps.Treasury(0.4), ps.MarketValue(0.4))),
    *((BARRIER, recovery) for recovery in (ps.FaceValue(0.4), ps.Treasury(0.4), ps.FirmAssets())),
]
TOL = 1e-5
everywhere = pytest.mark.parametrize(("model", "recovery"), PAIRS, ids=lambda part: type(part).__name__)


def value(contract, model):
    return ps.price(contract, model, tol=TOL).value


@pytest.mark.parametrize("in_arrears", [False, True])
@pytest.mark.parametrize("model", [RISKLESS, ps.IntensityModel(LOGNORMAL, 0), ps.IntensityModel(CURVE, 0)])
def test_a_riskless_floater_is_worth_par_at_a_reset(model, in_arrears):
    coupon = ps.Floating(0, in_arrears=in_arrears, day_count="ACT/360")
    dated = ps.Bond.from_dates("2024-05-03", "2027-05-03", coupon, frequency=4, calendar="US")
    for note in (ps.Bond(3, coupon=coupon, repayments=[(1, 0.3)]), dated):
        assert value(note, model) == pytest.approx(1, abs=TOL)


def test_a_floor_and_a_cap_are_hull_whites_options_on_a_zero():
    def on_zero(start, strike, sign):
        """Jamshidian's formula, for the zero that ends a year after the option."""
        deviation = 0.015 * -math.expm1(-0.2) / 0.2 * math.sqrt(-math.expm1(-0.4 * start) / 0.4)
        long, short = CURVE.discount(start + 1), strike * CURVE.discount(start)
        h = math.log(long / short) / deviation + deviation / 2
        return sign * (long * norm.cdf(sign * h) - short * norm.cdf(sign * (h - deviation)))

    for bound, sign, first in (("floor", 1, max(1.045 * math.exp(-0.03) - 1, 0)), ("cap", -1, 0)):
        note = ps.Bond(3, coupon=ps.Floating(0, **{bound: 0.045}), frequency=1)
        expected = 1 + first + sign * sum(1.045 * on_zero(start, 1 / 1.045, sign) for start in (1, 2))
        assert ps.price(note, RISKLESS).value == pytest.approx(expected, abs=1e-6)


@everywhere
def test_a_floor_raises_the_price_and_a_cap_lowers_it(model, recovery):
    bounds = {"cap": 0.055}, {}, {"floor": 0.055}
    capped, plain, floored = (
        value(ps.Bond(2, coupon=ps.Floating(0.01, **b), recovery=recovery), model) for b in bounds
    )
    assert capped + 1e-4 < plain < floored - 1e-4
    fixed = value(ps.Bond(2, coupon=0.055, recovery=recovery), model)
    assert capped + floored == pytest.approx(plain + fixed, abs=4 * TOL)


@everywhere
def test_a_bond_written_as_a_claim_has_its_price(model, recovery):
    rights = {"recovery": recovery, "calls": [ps.Call(1.5, 1.01, notice=0.1)], "puts": [ps.Put(1, 0.98)]}
    bond = ps.Bond(2.5, coupon=0.06, **rights)
    claim = ps.Claim(2.5, 1, payments=bond.coupons, **rights)
    assert value(claim, model) == pytest.approx(value(bond, model), abs=2 * TOL)


@everywhere
def test_a_bond_repaid_in_parts_is_the_sum_of_its_parts(model, recovery):
    draw = random.Random(repr(recovery))
    share, coupon = draw.uniform(0.1, 0.9), draw.choice([0.06, ps.Floating(0.01, floor=0.05)])
    short, long = (ps.Bond(maturity, coupon=coupon, recovery=recovery) for maturity in (1, 2.5))
    parts = share * value(short, model) + (1 - share) * value(long, model)
    assert value(replace(long, repayments=[(1, share)]), model) == pytest.approx(parts, abs=2 * TOL)


@pytest.mark.parametrize("model", [INTENSITY, BARRIER])
def test_call_less_put_is_the_forward(model):
    def forward(contract, expiry, strike):
        call, put = (value(ps.Option(contract, expiry, strike=strike, kind=kind), model) for kind in ("call", "put"))
        return call - put

    bond = ps.Bond(3, coupon=0.06, frequency=1, face=100)
    later = value(bond, model) - value(ps.Claim(1, 6), model)
    assert forward(bond, 1.5, 99) == pytest.approx(later - (99 + 3) * value(ps.Bond(1.5), model), abs=500 * TOL)
    swaps = value(ps.CDS(3, 0.02), model) - value(ps.CDS(1, 0.02), model)
    assert forward(ps.CDS(3, 0.02), 1, 0) == pytest.approx(swaps, abs=4 * TOL)


@pytest.mark.parametrize("in_arrears", [False, True])
def test_a_floaters_oas_is_its_discount_margin(in_arrears):
    note, ends = ps.Bond(3, coupon=ps.Floating(0.01, in_arrears=in_arrears), face=100), np.arange(1, 7) / 2
    payments = CURVE.discount(ends - 0.5) / CURVE.discount(ends) - 1 + 0.005 + (ends == 3)
    clean = 100 * payments @ (CURVE.discount(ends) * np.exp(-0.025 * ends))
    assert ps.oas(note, RISKLESS, clean) == pytest.approx(0.025, abs=1e-6)


def test_a_scaled_rate_forgets_its_level_and_a_shifted_one_does_not():
    def callable_(by, **level):
        model = ps.fit(ps.IntensityModel(replace(LOGNORMAL, **level), 0), discount=CURVE, rate_by=by)
        assert value(ps.Bond(4), model) == pytest.approx(CURVE.discount(4), abs=TOL)
        return value(ps.Bond(4, coupon=0.05, calls=[ps.Call(2, 1)]), model)

    assert callable_("scale") == pytest.approx(callable_("scale", x0=0.06, theta=0.08), abs=2 * TOL)
    assert callable_("shift") > callable_("shift", x0=0.06, theta=0.08) + 1e-3


BELOW_BARRIER = ps.FirstPassageModel(ps.FirmValue(60, 0.2), 65, RATE)
REFUSED = {
    "units of face": lambda: ps.oas(ps.Bond(5, coupon=0.05), RISKLESS, 92),
    "needs current": lambda: ps.Bond(2.2, coupon=ps.Floating(0.01)),
    "more than 1": lambda: ps.Bond(3, repayments=[(1, 0.6), (2, 0.6)]),
    "maturity": lambda: ps.Bond(3, coupon=[(1, 0.04), (2, 0.05)]),
    "150 bp as 0.015": lambda: ps.Floating(150),
    "expire before": lambda: ps.Option(ps.Bond(3), 4),
    "Use .shift.": lambda: ps.fit(ps.IntensityModel(RATE, 0), discount=0.04, rate_by="scale"),
    "no riskless value": lambda: ps.price(ps.Claim(2, "min(firm, 90)", recovery=ps.Treasury(0.4)), BARRIER),
    "below its barrier": lambda: ps.price(ps.Bond(2, coupon=ps.Floating(0), recovery=ps.FirmAssets()), BELOW_BARRIER),
    "model hides": lambda: ps.price(ps.Option(ps.Bond(2), 1), ps.DuffieLandoModel(ps.FirmValue(100, 0.2), 65, 0, 1)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_give_the_cause(cause):
    with pytest.raises(ps.InputError, match=cause):
        REFUSED[cause]()
