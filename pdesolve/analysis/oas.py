"""`oas`."""

from pdesolve.contracts.options import checked_price
from pdesolve.contracts.terms import Contract, terms_of
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.models.model import Model
from pdesolve.refinement.refine import BUDGET, checked_limits
from pdesolve.refinement.roots import SPREADS, NoRootError
from pdesolve.valuation.pricer import Pricer, at_spread


def oas(bond: Contract, model: Model, clean: float, *, tol: float = 1e-6, budget: float = BUDGET) -> float:
    """The spread over the short rate, in discounting alone, at which a model gives a clean price.

    A floating coupon's index does not move with it, so a floater's is its discount margin over the model.

    Parameters
    ----------
    bond
        A bond, or any other contract.
    model
        A credit model.
    clean
        The clean price, in the units of the bond's face.
    tol
        The bond reprices within this, for a unit of face.
    budget
        The most work to do, in node-steps.

    Returns
    -------
    float
        A continuous rate a year.

    Raises
    ------
    InputError
        If the price is over 20 times the face, or no spread from −100% to 1000% gives it.
    ToleranceError
        If `tol` is out of reach. Its `best` is the best spread.

    Examples
    --------
    >>> round(ps.oas(ps.Bond(5), ps.IntensityModel(0.04, 0.01), np.exp(-5 * 0.06)), 8)
    0.01
    """
    terms, (tol, budget) = terms_of(bond, "bond"), checked_limits(tol, budget)
    given = checked_price("clean", clean, terms.face) if hasattr(bond, "face") else checks.positive("clean", clean)
    pricer = Pricer.of(bond, model, tol)
    try:
        spread, estimate = pricer.implied(at_spread, SPREADS, given / terms.face + terms.accrued, 0.0, budget=budget)
    except NoRootError as error:
        high, low = (given + terms.face * miss for miss in error.args)
        raise InputError(
            f"No spread from −100% to 1000% gives the clean price {clean:g}: they give {low:.6g} to {high:.6g}. "
            f"The price is in the units of face, {terms.face:g}."
        ) from None
    return estimate.deliver(spread)
