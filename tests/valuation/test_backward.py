import gc

import pytest

import pdesolve as ps
from pdesolve.engine.march import March
from pdesolve.valuation.backward import Valuation

MODEL = ps.IntensityModel(ps.Vasicek(0.04, 0.2, 0.05, 0.01), ps.CIR(0.02, 0.5, 0.03, 0.08), rho=-0.3)


def alive():
    return sum(type(thing) in (March, Valuation) for thing in gc.get_objects())


@pytest.mark.parametrize("calls", [[], [ps.Call(2, 1)], [ps.Call(2, 1, until=3, notice=0.1)]])
def test_a_price_frees_its_grids_without_the_cycle_collector(calls):
    bond = ps.Bond(3, coupon=0.06, calls=calls)
    ps.price(bond, MODEL, tol=1e-3)
    gc.collect()
    gc.disable()
    try:
        before = alive()
        ps.price(bond, MODEL, tol=1e-3)
        assert alive() == before
    finally:
        gc.enable()
