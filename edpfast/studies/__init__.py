"""Many scenarios in one call: on threads, on an executor, or on a Dask cluster."""
