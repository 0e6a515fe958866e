"""The problem as arrays, its equations, and the way there from the rows of the case."""
