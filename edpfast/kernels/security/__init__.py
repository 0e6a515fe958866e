"""The screen of branch outages: the bridges, the factored Laplacian, and sweeps over it."""
