"""The Newton system of a horizon: the units' chains of ramps, and its Schur complement."""
