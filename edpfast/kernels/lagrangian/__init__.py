"""The master problem of column generation, and its simplex method."""
