# Snakemake finds this profile beside the Snakefile.

# The output folder has a lock of its own, which the kernel releases after a kill.
nolock: true
rerun-incomplete: true
# One experiment's failure need not hold up the others.
keep-going: true
# The default starts a solver for every choice of jobs, which takes longer than most of ours.
scheduler: greedy
