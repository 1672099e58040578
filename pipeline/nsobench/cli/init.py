"""`nsobench init`: a first study to edit."""

import shlex
from argparse import Namespace
from pathlib import Path

from nsobench.core.errors import InputError

_PACKAGE = Path(__file__).parents[1]


def main(arguments: Namespace) -> None:
    folder, names = Path(arguments.folder), ("study.yaml", "my_methods.py")
    for name in names:
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists already; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        (folder / name).write_bytes((_PACKAGE / "template" / name).read_bytes())
    print(f"Wrote {' and '.join(names)}. Next:\n  cd {shlex.quote(str(folder))}\n  nsobench run study.yaml")
