"""Threads and Dask, the broadcast of arrays, and what runs on a worker."""
