"""Where the Snakefile lies: inside an installed package, or at the root of a checkout."""

from pathlib import Path


def workflow_folder() -> Path:
    package = Path(__file__).parents[1]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]


def snakefile() -> str:
    """The path of nsobench's Snakefile, for another workflow to load as a module.

    Example, in a Snakefile:

        module bench:
            snakefile: nsobench.snakefile()
            config: {"study": "study.yaml"}

        use rule * from bench as bench_*
    """
    return str(workflow_folder() / "Snakefile")
