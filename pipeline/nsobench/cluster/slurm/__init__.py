"""Workers on SLURM: as jobs of their own, or on the nodes of the job that the run is in."""
