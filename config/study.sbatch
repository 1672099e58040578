#!/usr/bin/env bash
# A study as one batch job, for sites that end long processes on their login nodes. With nsobench on the PATH:
#
#   sbatch config/study.sbatch                        the paper's study
#   sbatch --nodes=4 config/study.sbatch study.yaml   yours; options before the script overrule those below
#
# Each CPU of the job runs one cell at a time. If the time runs out, submit it again: finished cells are kept.
#SBATCH --job-name=nsobench
#SBATCH --nodes=1
#SBATCH --exclusive
#SBATCH --time=02:00:00
# Go on if a node other than the first fails.
#SBATCH --no-kill

# To name the network interface, give the study `cluster: {kind: allocation, interface: ib0}` and drop the flag.
exec nsobench run "${1:-config/config.yaml}" --allocation
