"""Where cells run: Dask clusters, SLURM, and the dispatcher that feeds them."""
