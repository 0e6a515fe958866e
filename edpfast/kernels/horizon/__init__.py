"""The Newton system of a horizon: the units' chains of ramps, and the rows that are kept."""
