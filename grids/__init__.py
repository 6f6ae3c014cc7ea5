"""Axes, time lines, stencils and interpolation for finite differences."""

from grids.axis import Axis
from grids.grid import Grid
from grids.timeline import Timeline

__all__ = ["Axis", "Grid", "Timeline"]
