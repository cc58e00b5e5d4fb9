"""Where runs are made: this process, child processes or a Dask cluster."""
