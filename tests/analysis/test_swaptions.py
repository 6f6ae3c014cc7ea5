"""The fit of a rate's volatility to swaptions, and derivatives through it."""

import math

import pytest
from scipy.special import ndtri

import pdesolve as ps

BOND, QUOTES = ps.Bond(5, coupon=0.06, frequency=1, calls=[ps.Call(2, 1)]), [(1, 4, 0.009), (3, 2, 0.011)]


def vasicek(kappa=0.2):
    return ps.IntensityModel(ps.Vasicek(0.04, kappa, 0.05, 0.01), 0.02)


def cir(kappa=0.2):
    return ps.IntensityModel(ps.CIR(0.04, kappa, 0.05, 0.05), 0.02)


def curve(move=0):
    return ps.DiscountCurve.from_zero_rates([1, 5], [0.04, 0.045 + move])


def test_hull_whites_volatility_from_a_swap_of_one_period():
    deviation = 2 * ndtri((1 + math.exp(-0.04) * 0.012 * math.sqrt(2 / (2 * math.pi))) / 2)
    sigma = deviation / (-math.expm1(-0.2) / 0.2 * math.sqrt(-math.expm1(-0.8) / 0.4))
    fitted = ps.fit(vasicek(), discount=0.04, swaptions=[(2, 1, 0.012)])
    assert 0.01 * fitted.rate.vol_scale.values[0] == pytest.approx(sigma, rel=2e-5)


@pytest.mark.parametrize(
    ("rate", "by"), [(ps.CIR(0.04, 0.2, 0.05, 0.05), "shift"), (ps.BlackKarasinski(0.04, 0.2, 0.05, 0.2), "scale")]
)
def test_each_payers_swaption_has_its_quoted_value(rate, by):
    fitted = ps.fit(ps.IntensityModel(rate, 0), discount=0.04, swaptions=QUOTES, rate_by=by)
    for expiry, _, vol in QUOTES:
        payer = ps.Option(ps.Bond(5, coupon=math.expm1(0.04), frequency=1), expiry, strike=1, kind="put")
        annuity = sum(math.exp(-0.04 * t) for t in range(expiry + 1, 6))
        exact = annuity * vol * math.sqrt(expiry / (2 * math.pi))
        assert ps.price(payer, fitted).value == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("build", [vasicek, cir])
def test_derivatives_agree_with_fitting_again(build):
    def value(kappa=0.0, rate=0.0, vol=0.0):
        quotes = [QUOTES[0], (3, 2, 0.011 + vol)]
        return ps.price(BOND, ps.fit(build(0.2 + kappa), discount=curve(rate), swaptions=quotes), tol=1e-8).value

    found = ps.sensitivities(BOND, build(), discount=curve(), swaptions=QUOTES)
    assert found.vegas[1] == pytest.approx((value(vol=1e-4) - value(vol=-1e-4)) / 2, rel=2e-3)
    assert found.curve[5] == pytest.approx((value(rate=-1e-4) - value(rate=1e-4)) / 2, rel=1e-4)
    assert found.parameters["rate.kappa"] == pytest.approx((value(kappa=0.01) - value(kappa=-0.01)) / 0.02, abs=1e-4)
    assert found.parameters["rate.sigma"] == pytest.approx(0, abs=1e-4)


def test_a_lognormal_volatility_is_refused():
    with pytest.raises(ps.InputError, match="lognormal"):
        ps.fit(vasicek(), discount=0.04, swaptions=[(1, 4, 0.25)])
