"""How the kernels are compiled and cached. Only this folder imports Numba."""
