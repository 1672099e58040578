# study file -> cells on Dask -> Zarr -> xarray datasets -> figures, tables, report
#
#   snakemake --cores 32                                  the paper's study, config/config.yaml
#   snakemake --cores 2 --configfile config/quick.yaml    another study, which replaces it
#   snakemake -n                                          what is stale, and why
#
# The rules only wire the stages together. All logic is in pipeline/nsobench.
from pathlib import Path

from nsobench.workflow.session import open_session

session = open_session(workflow, default_study=Path(workflow.basedir, "config", "config.yaml"))


rule all:
    default_target: True
    localrule: True
    input:
        session.pending("report"),


include: "workflow/rules/sweep.smk"
include: "workflow/rules/assemble.smk"
include: "workflow/rules/report.smk"


onstart:
    session.start()


onsuccess:
    session.finish()
