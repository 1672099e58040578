"""`nsobench status`: what is done, and what is stale."""

import json
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from pathlib import Path

from nsobench.store.plan import Plan, describe_status


def main(arguments: Namespace) -> None:

    with redirect_stdout(sys.stderr):  # a plug-in may print when it is imported
        counts = Plan([Path(arguments.file)]).status()
    print(json.dumps(counts, indent=2) if arguments.json else describe_status(counts))
