"""The limits: the binding set, the barrier, starting points and the test of optimality."""
