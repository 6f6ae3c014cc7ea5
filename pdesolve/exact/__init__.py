"""Closed forms and Riccati solutions. No grid is used here, and `pdesolve.price` never calls these."""

from pdesolve.exact.affine import affine, cir, two_factor_vasicek, vasicek
from pdesolve.exact.barrier import black_cox, black_cox_intensity, duffie_lando, duffie_lando_intensity
from pdesolve.exact.laplace import exponential_jumps
from pdesolve.exact.models import price, survival

__all__ = [
    "affine",
    "black_cox",
    "black_cox_intensity",
    "cir",
    "duffie_lando",
    "duffie_lando_intensity",
    "exponential_jumps",
    "price",
    "survival",
    "two_factor_vasicek",
    "vasicek",
]
