"""A bond that its holder may exchange for shares."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise

import numpy as np

from grids.lazy import cached_property
from pdesolve.contracts.amounts import Amount, Known, Seen, greater, on_dates
from pdesolve.contracts.bond import Bond
from pdesolve.contracts.bonds.bond_terms import BondTerms
from pdesolve.contracts.dates import DateLike, as_end, as_moment
from pdesolve.contracts.recovery import FaceValue, MarketValue, Treasury
from pdesolve.contracts.terms import SAME_TIME, AtDefault, Contract, Right, Terms, View, rate_of
from pdesolve.contracts.worth import promised
from pdesolve.curves.ramps import Ramp, Ramps
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

_A_MOMENT = 1e-6  # years


@dataclass(frozen=True)
class Convertible(Contract):
    """A bond that converts into shares, under an `EquityModel`.

    Converting loses the accrued interest. A coupon due on the day is paid first, but at maturity the holder takes the
    greater of the shares and the face with its coupon. The holder may convert after a call, and at default.

    Parameters
    ----------
    bond
        Any `Bond`, with its calls, puts and recovery. A `Call` with a `trigger` is a soft call.
    ratio
        The shares for the bond's whole face.
    start, until
        When conversion is allowed, in years, or as dates if the bond has them. By default it is until maturity.
        If they are equal, it is on that one date.

    Raises
    ------
    InputError
        If the window is not within the bond's life.

    Examples
    --------
    Ayache, Forsyth and Vetzal's case with total default:

    >>> bond = ps.Bond(5, coupon=0.08, face=100, calls=[ps.Call(2, 110, until=5)], puts=[ps.Put(3, 105)])
    >>> round(ps.price(ps.Convertible(bond, 1), ps.EquityModel(ps.Stock(100, 0.2), 0.02, 0.05)).value, 3)
    122.731
    """

    bond: Bond
    ratio: float
    _: KW_ONLY
    start: float | DateLike = 0.0
    until: float | DateLike | None = None

    def __post_init__(self) -> None:
        checks.store(
            self,
            maturity=checks.instance("bond", self.bond, Bond, "a Bond").maturity,
            ratio=checks.positive("ratio", self.ratio),
            start=as_moment("start", self.start),
            until=None if self.until is None else as_end("until", self.until),
        )
        _ = self._terms  # refuses a window that does not suit the bond

    @property
    def face(self) -> float:
        """The bond's."""
        return self.bond.face

    @property
    def accrued(self) -> float:
        """The bond's interest accrued now, in the units of `face`."""
        return self.bond.accrued

    @property
    def floor(self) -> Bond:
        """The bond without conversion or calls, whose value is the bond floor."""
        return replace(self.bond, calls=())

    @cached_property
    def _window(self) -> tuple[float, float]:
        """The first and the last time of conversion. One at maturity is `math.inf`."""
        timetable = self.bond._timetable
        first = timetable.time(as_moment("start", self.start))
        last = self.maturity if self.until in (None, math.inf) else timetable.time(as_moment("until", self.until))
        if not first <= last + SAME_TIME or not 0 <= last <= max(self.maturity, self.bond._terms.maturity) + SAME_TIME:
            raise InputError(
                f"Conversion runs from {first:.6g} to {last:.6g} years, but start must not be after until, and until "
                f"must be from now to the bond's maturity, {self.maturity:.6g}."
            )
        first, last = (math.inf if t >= self.maturity - SAME_TIME else max(t, 0.0) for t in (first, last))
        return first, last

    def _writer(self, view: View) -> BondTerms:
        """That of the bond. Converting at maturity loses the last coupon, so that too must be in view."""
        first, last = self._window
        moments = (min(first, self.maturity - _A_MOMENT), last), *view.moments
        return self.bond._writer(View(moments, max(view.settled, *(t for t in (0.0, first, last) if t < math.inf))))

    @cached_property
    def _terms(self) -> Terms:
        return self._written(View())

    def _written(self, view: View) -> Terms:
        writer = self._writer(view)
        terms, left = writer.terms(), writer.outstanding
        first, last = (min(t, terms.maturity) for t in self._window)
        shares = Known(left.starts, left.levels * self.ratio / self.face)
        # The solver pays a coupon before it uses a right, so the last one is taken off again.
        parity = shares * Seen("s") - on_dates([0, terms.maturity], [0, 1]) * writer.last_coupon
        items: list[Right | AtDefault] = [Right(parity, "conversion", np.array([last]), np.array([last]))]
        if first < last:
            items.append(Right(parity, "conversion", np.array([first]), np.array([last])))
            excess = self._beyond_recovery(shares * Seen("s at default"), left, terms)
            items.append(AtDefault(Known.joined([Ramp(first, last, 1.0)]) * excess))
        return replace(terms, items=(*terms.items, *items), ridge=self._ridge(shares, writer, first, last))

    def _beyond_recovery(self, shares: Amount, left: Known, terms: Terms) -> Amount:
        """What converting at default adds to the bond's own recovery."""
        match self.bond.recovery:
            case FaceValue() as recovery:
                return greater(shares - left * rate_of(recovery), 0)
            case Treasury() as recovery:
                return greater(shares - promised(terms) * rate_of(recovery), 0)
            case MarketValue():  # the value is at least parity, so this adds nothing: see `check_meaning`
                return shares * 0
        return shares

    def _ridge(self, shares: Known, writer: BondTerms, first: float, last: float) -> Ramps | None:
        """The lowest share price at which a call forces conversion, or starts to be allowed."""
        flows = writer.flows
        calls = [call for call in flows.rights if call.kind == "call" and (call.trigger or call.is_period)]
        prices = [writer.known_price([call]) for call in calls]
        edges = {first, last, *(t - call.notice for call in calls for t in (call.first, call.last))}
        edges.update(t for price in prices for t in price.starts.tolist())
        ramps: list[Ramp] = []
        for start, end in pairwise([*sorted(t for t in edges if t >= 0), math.inf]):
            found = []
            for call, price in zip(calls, prices, strict=True):
                begins, ends = call.first - call.notice, call.last - call.notice
                if begins - SAME_TIME <= start < (ends - SAME_TIME if call.is_period else ends + SAME_TIME):
                    forced = call.is_period and not call.notice and first - SAME_TIME <= start < last - SAME_TIME
                    parity = Ramp(
                        start, end, float(price(start) / shares(start)), float(price.slope(start) / shares(start))
                    )
                    found.append(_at_least(parity if forced else Ramp(start, end, 0.0), call.trigger or 0.0))
            ramps += min(
                (pieces for pieces in found if pieces[0].amount), key=lambda pieces: pieces[0].amount, default=[]
            )
        return _carried_on(ramps) if ramps else None

    def _accrued_at(self, t: float, view: View) -> Amount:
        return self._writer(view).accrual(())

    def _recovering(self, more: float) -> Contract | None:
        bond = self.bond._recovering(more)
        return replace(self, bond=bond) if isinstance(bond, Bond) else None


def _at_least(ramp: Ramp, floor: float) -> list[Ramp]:
    """The greater of a rising ramp and a number."""
    if ramp.amount >= floor:
        return [ramp]
    crossing = ramp.start + (floor - ramp.amount) / ramp.slope if ramp.slope > 0 else math.inf
    if crossing > ramp.end - SAME_TIME:
        return [Ramp(ramp.start, ramp.end, floor)]
    return [Ramp(ramp.start, crossing, floor), Ramp(crossing, ramp.end, floor, ramp.slope)]


def _carried_on(ramps: list[Ramp]) -> Ramps:
    """Some ramps, with each gap at the level last reached."""
    pieces = [(0.0, ramps[0].amount, 0.0)]
    for start, end, amount, slope in ramps:
        if start < pieces[-1][0] + SAME_TIME:
            pieces.pop()
        pieces.append((start, amount, slope))
        if end < math.inf:
            pieces.append((end, amount + slope * (end - start), 0.0))
    starts, levels, slopes = np.array(pieces).T
    return Ramps(starts, levels, slopes if slopes.any() else None)
