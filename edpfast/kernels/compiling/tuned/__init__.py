"""A quicker compiler pipeline. It uses Numba's internals, and edpfast also works without it."""
