"""Models as records, for the families of contracts: over realistic ranges, and now and then at an edge.

Mean reversion stays above 0.01, under which the Gaussian references lose digits.
"""

from validation.records import FaceValue, IntensityModel, MarketValue, Vasicek


def rate(d, kappa=None):
    x0 = d.or_edge(d.even(0, 0.07), -0.02, 0.2)
    sigma = d.or_edge(d.wide(0.004, 0.018), 0.001, 0.03)
    return Vasicek(x0, kappa or d.or_edge(d.wide(0.03, 0.8), 0.02, 5), d.even(0.01, 0.07), sigma)


def intensity(d, kappa=None):
    x0 = d.or_edge(d.wide(0.005, 0.08), 0, 0.4)
    sigma = d.or_edge(d.wide(0.003, 0.018), 0.001, 0.03)
    return Vasicek(x0, kappa or d.or_edge(d.wide(0.05, 1), 0.02, 5), d.wide(0.01, 0.06), sigma)


def correlation(d):
    return d.or_edge(d.even(-0.8, 0.8), -0.95, 0, 0.95)


def two_factors(d):
    return IntensityModel(rate(d), intensity(d), rho=correlation(d))


def one_factor(d):
    """A random rate and a constant intensity, and a recovery."""
    recovery = d.one_of(FaceValue, FaceValue, MarketValue)(d.even(0, 0.7))
    return IntensityModel(rate(d), d.or_edge(d.wide(0.002, 0.08), 0, 0.3)), recovery


def two_factors_that_add(d):
    """Two factors with one mean reversion, and a recovery under which they add up to one."""
    kappa = d.wide(0.05, 0.8)
    return IntensityModel(rate(d, kappa), intensity(d, kappa), rho=correlation(d)), MarketValue(d.even(0, 0.7))


def par_coupon(model, recovery):
    """Roughly the coupon of a bond at par, around which rights matter."""

    def mean(factor):
        return (factor.x0 + factor.theta) / 2 if isinstance(factor, Vasicek) else factor

    return mean(model.rate) + (1 - recovery.share) * mean(model.intensity)


def coupon_near_par(d, model, recovery):
    return max(par_coupon(model, recovery) + d.even(-0.01, 0.025), 0.005)
