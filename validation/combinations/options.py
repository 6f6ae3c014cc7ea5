"""What must be true of an option on a contract."""

from dataclasses import replace

from validation import records as r
from validation.combinations.asking import AtMost, Equal
from validation.combinations.contracts import floats
from validation.references.schedule import Schedule

LOW_STRIKE = 0.01
"""For a unit of face. It is above the negative interest that a bond accrues while it is ex-coupon."""


def a_call_is_worth_no_more_than_its_contract(d, case, ask):
    """The strike is low, so that little is to spare. A swap is left out: it may be worth less than nothing."""
    if case.option and not isinstance(case.contract, r.CDS):
        yield AtMost(ask.price(replace(case.option, strike=LOW_STRIKE * case.face)), ask.price(case.contract))


def an_option_less_its_opposite_is_a_forward(d, case, ask):
    """A call that is struck a face below zero is always used, so it is a forward at that strike."""
    if not case.option:
        return
    option, face = case.option, case.face
    difference = ask.price(option) - ask.price(replace(option, kind="put"))
    certain = ask.price(replace(option, strike=-face))
    if _may_end_before(case, option.expiry):
        unit_at_expiry = (1 / face) * (ask.price(replace(option, strike=-2 * face)) - certain)
    else:
        unit_at_expiry = ask.price(r.Bond(option.expiry))
    yield Equal(difference, certain - (option.strike + face) * unit_at_expiry)


def a_forward_is_the_bond_less_what_comes_first(d, case, ask):
    """What comes first is the coupons and the recovery up to expiry, and the strike with its accrued interest."""
    bond = case.host
    if type(bond) is not r.Bond or not case.option or floats(bond.coupon) or case.timetable.perpetual:
        return

    def later(rights):
        return [right for right in rights if right.time - right.notice >= case.option.expiry]

    recovery = bond.recovery if isinstance(bond.recovery, r.FaceValue) else None
    calls = [replace(call, trigger=None) for call in later(bond.calls)]
    bond = replace(bond, recovery=recovery, repayments=(), calls=calls, puts=later(bond.puts))
    option, schedule = replace(case.option, contract=bond), Schedule(bond)
    times, amounts = schedule.between(0, option.expiry)
    payments = list(zip(times.clip(max=option.expiry).tolist(), amounts.tolist(), strict=True))
    dirty_strike = float(schedule.dirty(option.strike / bond.face, option.expiry, option.expiry))
    first = r.Claim(option.expiry, dirty_strike, payments, recovery=bond.recovery)
    difference = ask.price(option) - ask.price(replace(option, kind="put"))
    yield Equal(difference, ask.price(bond) - bond.face * ask.price(first))


def _may_end_before(case, expiry):
    if case.converts and case.contract.start < expiry:
        return True
    return any(right.time - right.notice < expiry for _, _, right in case.each_right())


INVARIANTS = [
    a_call_is_worth_no_more_than_its_contract,
    an_option_less_its_opposite_is_a_forward,
    a_forward_is_the_bond_less_what_comes_first,
]
