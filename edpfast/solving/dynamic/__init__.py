"""Dynamic dispatch on one bus, with non-convex costs or Kron's losses. Imported only for that."""
