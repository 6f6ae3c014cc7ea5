"""Measures that state no error, from two meshes."""

from collections.abc import Callable

import numpy as np

from pdesolve.inputs.checks import Array
from pdesolve.refinement.extrapolation import richardson
from pdesolve.refinement.mesh import Mesh
from pdesolve.refinement.refine import solve_once


def coarsely(compute: Callable[[Mesh], Array], mesh: Mesh, level: int) -> Array:
    """The limit from an even level and from half of it. Nearer levels would magnify the noise of a free boundary."""
    if mesh.order == np.inf:
        return solve_once(compute, mesh).value
    levels = level // 2, level
    values = np.array([solve_once(compute, mesh.refined(each)).value for each in levels])
    return np.asarray(richardson(levels, mesh.order, 1) @ values)
