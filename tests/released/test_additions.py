"""What the second release added keeps working too. Add to its files, and change nothing that is in them."""

import pdesolve as ps


def test_the_members_of_sensitivities():
    model = ps.IntensityModel(0.03, 0.02)
    found = ps.sensitivities(ps.Bond(2), model, discount=ps.DiscountCurve([2], [0.03]), quotes=[(ps.CDS(2, 0.02), 0)])
    assert all(hasattr(found, name) for name in ("value", "error", "plot", "to_frame"))
    for part in (found, found.errors):
        assert (list(part.parameters), list(part.curve), len(part.quotes)) == (["quotes.recovery"], [2], 1)
    assert list(found.to_frame()) == ["kind", "input", "amount", "error"]
