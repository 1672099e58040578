"""`nsobench report`: everything that follows from the stored cells."""

from argparse import Namespace

from nsobench.cli.run import become_snakemake


def main(arguments: Namespace) -> None:
    become_snakemake(None, {"study": [arguments.file], "solve": False})
