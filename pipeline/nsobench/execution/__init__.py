"""Running cells: the plan, the clusters and the processes on them."""
