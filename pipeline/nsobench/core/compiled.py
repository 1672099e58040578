"""Numba kernels, compiled once per machine. Import their modules late: Numba takes half a second to load."""

import os
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# Sums may be reordered so that they vectorise. NaN and infinity keep their meaning.
_FLAGS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
# Numba's cache watches a kernel's own file alone. Its name carries the state of these two as well.
_SHARED = zlib.crc32(Path(__file__).read_bytes() + Path(__file__).with_name("simd.py").read_bytes())


def kernel(signature: str, reorder: bool = True) -> Callable[[Callable[..., Any]], Any]:
    """Compile at import, before any clock runs. A kernel may call only kernels of its own file."""
    compile_ = numba.njit(signature, cache=True, **(_FLAGS if reorder else {"error_model": "numpy"}))

    def decorate(function: Callable[..., Any]) -> Any:
        function.__qualname__ += f"_{_SHARED:08x}"
        try:
            return compile_(function)
        except RuntimeError:
            # Numba found nowhere to cache: neither the package nor the home folder is writable.
            numba.config.CACHE_DIR = _private_folder()
            return compile_(function)

    return decorate


def _private_folder() -> str:
    folder = Path(tempfile.gettempdir(), f"nsobench-numba-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    # The cache holds machine code, so a folder that somebody else made is never used.
    status = folder.lstat()
    return str(folder) if status.st_uid == os.getuid() and not status.st_mode & 0o077 else tempfile.mkdtemp()
