"""Seeded cases over wide ranges, each with an independent answer. A seed fixes the family and the case."""

from validation.families import (
    chains,
    claims,
    convertibles,
    core,
    factors,
    hard,
    periods,
    perpetuals,
    resets,
    sensitivities,
    terms,
)
from validation.families.case import Draw

_GROUPS = (core, periods, terms, claims, convertibles, sensitivities, hard, factors, chains, perpetuals, resets)
FAMILIES = [family for group in _GROUPS for family in group.FAMILIES]
_TURNS = [family for turn in range(max(f.weight for f in FAMILIES)) for family in FAMILIES if family.weight > turn]


def family_of(seed):
    """Families take turns, each as often as its weight."""
    return _TURNS[seed % len(_TURNS)]


def drawn(seed):
    return family_of(seed).draw(Draw(seed))
