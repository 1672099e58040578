"""Loading users' solvers and problems."""

import importlib
import importlib.util
import sys
import traceback
from collections.abc import Iterable
from importlib.machinery import SourceFileLoader
from pathlib import Path

from nsobench.core import registry
from nsobench.core.errors import InputError
from nsobench.formats.text import missing_file


def load_plugins(plugins: Iterable[str]) -> None:
    """Register the built-in solvers and problems, then installed plug-ins, then the named ones."""
    for builtin in ("nsobench.solvers.api", "nsobench.problems.api"):
        importlib.import_module(builtin)
    registry.load_entry_points()
    for plugin in plugins:
        load_plugin(plugin)


def load_plugin(plugin: str) -> None:
    # Python trusts bytecode by a source's size and second of change, so a quick edit could go unseen.
    sys.dont_write_bytecode = True
    path = Path(plugin)
    is_file = path.is_file() or path.suffix.lower() == ".py" or "/" in plugin
    if is_file and not path.is_file():
        raise missing_file(path)
    folder = str(path.resolve().parent if is_file else Path.cwd())
    if folder not in sys.path:
        # Last, so that a file such as random.py beside the plug-in cannot replace a library's import.
        sys.path.append(folder)
    try:
        _import_file(path.resolve()) if is_file else importlib.import_module(plugin)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{_place(error) or plugin}: {type(error).__name__}: {error}") from error


def _import_file(path: Path) -> None:
    if any(
        getattr(module, "__dict__", {}).get("__file__") == str(path) for module in list(sys.modules.values())
    ):
        return
    name = path.stem.replace(".", "_")
    found = name in sys.modules or importlib.util.find_spec(name)
    if found is True or (found and found.origin != str(path)):
        name = f"_nsobench_plugin_{len(sys.modules)}_{name}"
    spec = importlib.util.spec_from_file_location(name, path, loader=SourceFileLoader(name, str(path)))
    assert spec and spec.loader
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec._initializing = True  # type: ignore[attr-defined]
    spec.loader.exec_module(module)
    spec._initializing = False  # type: ignore[attr-defined]


def _place(error: BaseException) -> str | None:
    """The innermost line of the user's own code."""
    if isinstance(error, SyntaxError):
        return f"{error.filename}:{error.lineno}"
    foreign = (sys.prefix, sys.base_prefix, str(Path(__file__).parents[1]), "<")
    own = [
        frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(foreign)
    ]
    return f"{own[-1].filename}:{own[-1].lineno}" if own else None
