"""Files as people save them: the one place that unpacks and decodes."""

import codecs
import gzip
import io
import re
import sys
import zlib
from difflib import get_close_matches
from pathlib import Path

from nsobench.core.errors import InputError

MAX_BYTES = 2**30
MAX_ORDER = 1_000_000  # vertices, rows, columns or constraints
MAX_ENTRIES = 20_000_000

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def refuse(path: Path, line: int | None, cause: str) -> InputError:
    return InputError(f"{path}:{line}: {cause}" if line else f"{path}: {cause}")


def missing_file(path: Path) -> InputError:
    siblings = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    close = [name for name in get_close_matches(path.name, siblings, n=1) if name != path.name]
    hint = (
        f"did you mean {str(path.parent / close[0])!r}?" if close else "paths start at the working directory"
    )
    return InputError(f"there is no file {str(path)!r}; {hint}")


def check_size(path: Path, line: int | None, what: str, size: float, limit: int = MAX_ORDER) -> int:
    if size < 0 or size % 1:
        raise refuse(path, line, f"the number of {what} must be a whole number, not {size:g}")
    if size > limit:
        raise refuse(path, line, f"{size:,.0f} {what} are past the limit of {limit:,}")
    return int(size)


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped, whatever its extension."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise missing_file(path) from None
    except OSError as error:
        raise refuse(path, None, f"cannot be read: {error.strerror}") from None
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise refuse(path, None, f"the gzip data is cut off or damaged ({error})") from None
    if len(data) > MAX_BYTES:
        raise refuse(path, None, f"it holds more than the limit of {MAX_BYTES // 2**20:,} MiB")
    return data


def decode(data: bytes, path: Path, warn: bool = False) -> str:
    """Text with \\n line ends. Without a mark, a line that is neither UTF-16 nor UTF-8 is Windows-1252.

    Numbers read the same in every legacy code page. Where other text matters, `warn` tells of the guess.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if not encoding and len(head.rstrip(b"\0")) > 1 and head.rstrip(b"\0").count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise refuse(path, line, f"the {encoding} text is cut off or damaged") from None
        lines = data.splitlines(keepends=True)
        text = "".join(_guess(line, f"{path}:{number}", warn) for number, line in enumerate(lines, 1))
    text = re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise refuse(path, line, "this is not a text file, or it is damaged: it holds a NUL byte")
    return text


def _guess(line: bytes, place: str, warn: bool) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        text = line.decode("cp1252", "replace")
    if warn and not text.partition("#")[0].isascii():
        advice = "save the file as UTF-8 if that is wrong"
        print(f"nsobench: {place}: read as Windows-1252, {text.strip()!r}; {advice}", file=sys.stderr)
    return text


def read_text(path: Path, warn: bool = False) -> str:
    return decode(read_bytes(path), path, warn)
