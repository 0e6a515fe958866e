"""Dynamic dispatch with non-convex costs: the search's moves, and the bound's unit problems."""
