"""Plans a job as a Dask task graph and runs it."""
