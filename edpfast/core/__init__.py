"""The algorithms, in the Python that Numba can compile.

They return a status and record into arrays. Exceptions and results are made outside.
"""
