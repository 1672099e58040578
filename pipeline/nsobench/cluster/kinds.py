"""The pool for each kind of cluster."""

from nsobench.cluster.pools import ExternalPool, LocalPool, Pool
from nsobench.cluster.slurm.allocation import AllocationPool
from nsobench.cluster.slurm.pool import SlurmPool

POOLS: dict[str, type[Pool]] = {
    "local": LocalPool,
    "slurm": SlurmPool,
    "allocation": AllocationPool,
    "external": ExternalPool,
}
