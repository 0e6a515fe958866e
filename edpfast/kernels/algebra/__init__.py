"""The Newton system: its assembly, its ordering and its block factorization."""
