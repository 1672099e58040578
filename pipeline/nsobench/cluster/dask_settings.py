"""What our schedulers and workers set differently from Dask's defaults."""

# Dask starts an HTTP server even without a dashboard, and by default on every interface.
LOOPBACK_HTTP = "127.0.0.1:0"
DASK_SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    # A task whose worker dies comes back to the dispatcher, and is not queued behind a long one.
    "distributed.scheduler.allowed-failures": 0,
    # An idle Dask process otherwise wakes 50 times a second, on the cores that the cells need.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.cycle": "10s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.scheduler.work-stealing-interval": "1s",
}
