"""Bonds that never mature, and Leland's firm."""

import math
from typing import NamedTuple

import numpy as np

from validation.quadrature import callable_bond
from validation.records import CIR
from validation.references import ROUNDING, Reference
from validation.references.affine import cir_discount
from validation.references.gaussian import summed, zero
from validation.references.schedule import loss
from validation.references.stopping import falling_power

YEARS = 4000
"""Of coupons that are summed. The second half of the sum stands for what is left out."""
STAND_INS = ((240, 80), (300, 120))
"""The maturities and spline nodes of two long bonds that stand for a callable perpetual."""


def sum_of_zeros(bond, model):
    """For a Vasicek rate, an independent intensity that is constant or CIR, and no recovery of face."""
    times = np.arange(1, YEARS * bond.frequency + 1) / bond.frequency
    if isinstance(model.intensity, CIR):
        credit = cir_discount(model.intensity, loss(bond), times)
    else:
        credit = np.exp(-loss(bond) * model.intensity * times)
    values = bond.coupon / bond.frequency * zero(model.rate, model.rate.x0, times) * credit
    return Reference(float(values.sum()), float(values[times > YEARS / 2].sum()) + ROUNDING)


def called_yearly(bond, model):
    """For yearly coupons, a call on each of their dates from the first call on, and factors that add up to one."""
    (call,), factor = bond.calls, summed(model, loss(bond)).arguments()[0]
    coarse, fine = (
        callable_bond(*factor, years, bond.coupon, call.time, call.price, frequency=1, nodes=nodes)
        for years, nodes in STAND_INS
    )
    return Reference(fine, abs(fine - coarse) + ROUNDING)


class Leland(NamedTuple):
    """A firm that is worth 1 now, and pays a coupon for ever. `cost` is that coupon after tax."""

    rate: float
    payout: float
    sigma: float
    cost: float

    @property
    def power(self):
        return falling_power(self.rate, self.rate - self.payout, self.sigma)

    @property
    def chosen_barrier(self):
        return self.cost / self.rate * self.power / (1 + self.power)

    def debt(self, coupon, barrier, recovery):
        riskless = coupon / self.rate
        return Reference(riskless + (recovery - riskless) * math.pow(barrier, self.power), ROUNDING)

    def equity(self):
        barrier, owed = self.chosen_barrier, self.cost / self.rate
        return Reference(1 - owed + (owed - barrier) * math.pow(barrier, self.power), ROUNDING)
