"""`nsobench solve`: one graph or SDPA file, with bounds from feasible points. One method a file."""
