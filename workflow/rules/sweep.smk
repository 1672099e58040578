rule sweep:
    """Send an experiment's stale cells and reference optima to the shared Dask cluster, and wait for them."""
    localrule: True
    output:
        touch(session.stamp("sweep")),
    threads: 0  # it only waits
    run:
        session.sweep(wildcards.experiment)
