"""Fast economic dispatch of power grids, with transmission losses."""

__version__ = "0.1.0"
