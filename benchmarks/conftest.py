import workloads  # noqa: F401  (before NumPy starts its threads)
