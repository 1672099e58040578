# The paper's study with 30 seeds of everything, for a cluster:
#   snakemake --cores 4 --configfile config/slurm.yaml config/seeds.yaml
# It shares its output, and so its finished cells, with config.yaml.
extends: config.yaml
seeds: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29]
