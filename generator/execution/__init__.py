"""Private: cutting splits into blocks, and spreading those over threads, processes or Dask."""
