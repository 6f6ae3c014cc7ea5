"""What it costs to have no maturity, and to call a floater on any day."""

import math
from functools import partial

import pdesolve as ps
from validation.bench import jobs
from validation.bench.rows import RATIO_HEAD, ratio_row, time_row
from validation.timing import one_core, race

HEAD = RATIO_HEAD
_MODELS = {"One factor": lambda: ps.IntensityModel(ps.Vasicek(*jobs.RATE), 0.02), "Two factors": jobs.cir_model}


def _priced(maturity, every, model):
    calls = [ps.Call(5, 1, until=maturity, every=every)] if every else []
    return ps.price(ps.Bond(maturity, coupon=0.06, recovery=ps.MarketValue(0.4), calls=calls), model()).value


def _floater():
    calls = [ps.Call(1, 1, until=5)]
    bond = ps.Bond(5, coupon=ps.Floating(0.01), frequency=4, recovery=ps.FaceValue(0.4), calls=calls)
    return ps.price(bond, jobs.cir_model(), tol=1e-5).value


def rows():
    with one_core():
        for name, model in _MODELS.items():
            for kind, every in (("straight", None), ("callable", 5)):
                endless, dated = race(*(partial(_priced, end, every, model) for end in (math.inf, 30)), rounds=3)
                yield ratio_row(f"{name}, a {kind} perpetual", endless, "30 years", dated, most=3)
        yield time_row("Two factors, a floater callable on any day, to 1e-5", *race(_floater, rounds=0), most=5)
