"""How the kernels are compiled, with numba's internals or without."""
