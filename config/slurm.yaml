# The paper's study on SLURM. Run it on a login node, from a folder that the compute nodes share:
#   snakemake --cores 4 --configfile config/slurm.yaml
# See docs/clusters.md for every key.
extends: config.yaml
cluster:
  kind: slurm
  # queue: compute
  # account: my-project
  # interface: ib0
  memory: 4GB
  walltime: "02:00:00"
  max_jobs: 32
  # Where jobs get whole nodes: max_jobs: 1, workers_per_job: 32, and memory for all of them.
