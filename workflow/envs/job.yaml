# A job only calls back into the nsobench that runs Snakemake, so all that it needs of its own is a shell.
channels:
  - conda-forge
dependencies:
  - bash
