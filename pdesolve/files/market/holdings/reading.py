"""From the record of a holding to its bond, price, caveats and problem."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace

from pdesolve.contracts.bond import Bond, DatedBond
from pdesolve.contracts.coupons import Floating
from pdesolve.contracts.options import Call
from pdesolve.files.market.conventions import CURRENCIES, currency_in, currency_of, market_of
from pdesolve.files.market.holdings import coupons, hybrids, prices, rights
from pdesolve.files.market.holdings.features import FEATURES, Sign
from pdesolve.files.market.holdings.floaters import index_text
from pdesolve.files.market.holdings.governments import ANY, Government, government_of
from pdesolve.files.market.holdings.records import Record
from pdesolve.files.market.holdings.settlement import Settlement, business_days, calendar
from pdesolve.files.market.labels import frequency_of, rank_in
from pdesolve.files.market.units import read_recovery
from pdesolve.files.tables import cells
from pdesolve.files.tables.table import AmbiguityError
from pdesolve.inputs.errors import InputError

_HOW_OFTEN = {1: "annual", 2: "semiannual"}
_AFTER_A_CALL = ("callable", "perpetual", "fixed-to-floating", "stepped")
"""The features of which a bond that is priced to its next call needs no other caveat."""


@dataclass(frozen=True)
class Holding:
    """One lot of a book. It has a `bond` of face 100, a `problem` that kept it from one, or a `status`.

    Attributes
    ----------
    row
        Its first row in the file that lists it.
    issuer, name, identifier
        The issuer is the ticker, or else the name.
    par, price, recovery
        The face amount held, the clean price for 100 of face, and the share of face that default leaves.
    caveats
        What the files say of it that the bond leaves out. Its price is still of use.
    status
        "cash" or "matured".
    currency, rank, cds_ticker
        If the files say. The rank is "senior", "subordinated", "secured" or the file's own word.
    date
        That of its price, if the files say.
    government
        If it is a government's bond, the currency in which that has no credit risk, or "any" if it is not named.
    sector, rating
        As the files have them.
    """

    row: int
    issuer: str
    name: str
    identifier: str
    par: float | None = None
    price: float | None = None
    recovery: float | None = None
    bond: DatedBond | None = None
    problem: str | None = None
    caveats: tuple[str, ...] = ()
    status: str | None = None
    currency: str | None = None
    rank: str | None = None
    cds_ticker: str | None = None
    date: dt.date | None = None
    government: str | None = None
    sector: str | None = None
    rating: str | None = None


def holding_of(record: Record, settlement: Settlement) -> Holding:
    """The holding, with all that could be read before any problem."""
    seen = [pair for line in record.lines[::-1] for pair in line.source.scanner.signs(line.row).items()]
    signs = dict(sorted(seen, key=lambda pair: not pair[1].in_name))  # a column of terms outweighs a name
    government = government_of(record)
    sovereign = government.currency if government else None
    currency = currency_of(record.text("currency")) or currency_in(index_text(record))
    record.currency = currency or (sovereign if sovereign != ANY else None)
    name, stated = record.text("name"), record.text("rank")
    if cells.is_figure(stated):  # a place in a list
        stated = ""
    ranks = [rank for rank in ("subordinated", "secured") if rank in signs]
    found = Holding(
        record.lines[0].row.line,
        record.text("ticker") or name,
        name,
        record.text("identifier"),
        currency=currency,
        rank=ranks[0] if ranks else rank_in(stated) or stated or None,
        cds_ticker=record.text("cds-ticker") or None,
        government=sovereign if sovereign in (ANY, record.currency) else None,
        sector=record.text("sector") or None,
        rating=record.text("rating") or None,
    )
    try:
        for line in record.lines:
            line.table.check(line.row)
        if record.problem:
            raise InputError(record.problem)
        found = replace(found, par=record.number("par"))
        if "cash" in signs and not record.text("maturity"):
            return replace(found, status="cash")
        _refuse(record, signs, "defaulted")
        day, maturity = settlement.of(record), hybrids.maturity_of(record, signs)
        if not maturity:
            lone = len(record.lines) == 1 and "maturity" not in record.lines[0].table.columns
            raise record.error("maturity", "no other file has this bond." if lone else "the maturity is missing.")
        if maturity <= day:
            return replace(found, status="matured")
        price, date = prices.quoted(record, settlement)
        recovering = record.line("recovery")
        recovery = read_recovery(recovering.table, recovering.row) if recovering else None
        found = replace(found, price=price, date=date, recovery=recovery)
        _refuse(record, signs, "index-linked", "convertible", "pay-in-kind")
        with record.locating():
            bond = _bond(record, signs, government if found.government else None, day, maturity)
            if price is None:
                price, date = prices.from_yield(record, bond, settlement)
            bond = rights.with_notice(record, bond, price)
        _compare_files(record, maturity)
    except AmbiguityError:
        raise
    except InputError as error:
        return replace(found, problem=str(error))
    if found.rank not in (None, "senior") and recovery is None:
        record.caveats.append(f"Its rank is {found.rank}, but it has no recovery of its own, and gets the issuer's.")
    return replace(found, bond=bond, price=price, date=date, caveats=tuple(dict.fromkeys(record.caveats)))


def _bond(
    record: Record, signs: Mapping[str, Sign], government: Government | None, settlement: dt.date, maturity: dt.date
) -> DatedBond:
    if not record.text("float-spread") and "fixed-to-floating" not in signs:
        _refuse(record, signs, "floating")
    if called := hybrids.only_call(record, signs, settlement, maturity):
        record.caveats.append(
            f"Its row does not say what it pays after its next call, so it is priced as if repaid at par on {called}, "
            "with no risk of extension. Give it a float-spread and a float-index, or the coupon-type fixed."
        )
        maturity = called
    is_perpetual = maturity == hybrids.NEVER
    interest = coupons.interest(record, signs, settlement, maturity)
    if "zero" in signs and not signs["zero"].in_name and interest.feature != "zero":
        raise record.error("coupon", f"it has a coupon, but is marked as a zero ({signs['zero'].where}).")
    per_year, day_count, month_end, ex_days = _conventions(record, interest, government)
    issue, first = record.date("issue"), record.date("first-coupon")
    if issue and first and first <= issue <= settlement:  # the date of a reopening
        issue = None
    moves = ex_days or (interest.floats_from and not interest.reset)
    bond = Bond.from_dates(
        settlement,
        None if is_perpetual else maturity,
        interest.coupon,
        frequency=per_year,
        day_count=day_count,
        face=100,
        calls=[Call(hybrids.coupon_day(record), 100)] if is_perpetual else (),  # only to set its cycle
        issue=issue,
        first_coupon=first,
        month_end=month_end,
        last_coupon=coupons.last_regular_date(record, settlement, maturity, per_year),
        calendar=business_days(record) if moves else calendar(record),
        ex_days=ex_days,
    )
    calls, puts = ([], []) if called else (rights.calls(record, bond, interest), rights.puts(record, maturity))
    if calls or puts or is_perpetual:
        bond = replace(bond, calls=calls, puts=puts)
    used = {
        "callable": calls,
        "make-whole": record.rate("make-whole"),
        "puttable": puts,
        "perpetual": is_perpetual,
        "stepped": interest.feature == "stepped",
        "fixed-to-floating": interest.floats_from,
        "floating": interest.floats_from,
    }
    for feature, sign in signs.items():
        consequence = FEATURES[feature].if_named or FEATURES[feature].consequence
        if (feature == "floating" and "fixed-to-floating" in signs) or (called and feature in _AFTER_A_CALL):
            continue
        if not used.get(feature) and consequence:
            record.caveats.append(f"It is marked {feature} ({sign.where}). {consequence}.")
        elif sign.is_unread:
            record.caveats.append(f"Only one call is read from a row, and not this ({sign.where}).")
    return bond


def _conventions(
    record: Record, interest: coupons.Interest, government: Government | None
) -> tuple[int, str, bool, int]:
    """The frequency, day count, end-of-month rule and ex-coupon days: as stated, or else as usual in its market."""
    market, whose = market_of(record.currency), record.currency if record.currency in CURRENCIES else "USD"
    usual = (government.coupons or market.government) if government else market.corporate
    why = f"as usual for {whose} {'government' if government else 'corporate'} bonds"
    day_count, month_end = record.day_count("day-count") or (None, None)
    ex_days = record.days("ex-days", most=30)
    if isinstance(interest.coupon, Floating):
        frequency = interest.coupon.frequency
        day_count = interest.coupon.day_count
    elif interest.feature == "zero":
        frequency = frequency_of(record.text("frequency"))
    else:
        if not (frequency := record.frequency("frequency")):
            record.assume(f"With no frequency, coupons are taken to be {_HOW_OFTEN[usual.frequency]}, {why}")
        if ex_days is None and (ex_days := usual.ex_days):
            record.assume(f"With no ex-days, {ex_days} are taken, {why}")
    if not day_count:
        record.assume(f"With no day count, {usual.day_count} is taken, {why}")
    return frequency or usual.frequency, day_count or usual.day_count, month_end is not False, ex_days or 0


def _refuse(record: Record, signs: Mapping[str, Sign], *features: str) -> None:
    """Refuse a row with one of these features. A word in its name may yield to a maturity and a coupon."""
    for feature in features:
        sign = signs.get(feature)
        if sign and not (sign.in_name and FEATURES[feature].if_named and record.text("maturity")):
            raise record.error("", f"it is marked {feature} ({sign.where}). {FEATURES[feature].consequence}.")


def _compare_files(record: Record, maturity: dt.date) -> None:
    """Give a caveat where two files disagree on what the bond is."""
    if len(record.lines) == 1:
        return
    dated = () if maturity == hybrids.NEVER else record.having("maturity")
    found: dict[str, set[object]] = {
        "maturity": {line.date("maturity", future=True) for line in dated},
        "currency": {currency_of(line.text("currency")) for line in record.having("currency")},
    }
    for meaning in (meaning for meaning, values in found.items() if len(values) > 1):
        record.caveats.append(f"The files disagree on its {meaning}, and {record.text(meaning)} is used.")
