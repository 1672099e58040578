"""One cell on disk: a zipped Zarr group, sealed by a checksum of the whole file in the zip comment."""

import hashlib
import io
import json
import math
import re
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from nsobench.core.problem import Array
from nsobench.store.chunks import CHUNK, CODECS, array_metadata, encode
from nsobench.store.files import FORMAT, Output, check_format
from nsobench.study.cells import Cell

_CHECKSUM_LENGTH = 32
_SEAL = re.compile(rb"nsobench format (\d+) (\w+) ([\w.]+) (ok|error) (\w{32})\Z")


class Seal(NamedTuple):
    origin: str
    failed: bool
    checksum: str


class DamagedCell(Exception):
    pass


def checksum(content: bytes | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()[:_CHECKSUM_LENGTH]


def write_cell(output: Output, cell: Cell, summary: dict[str, Any], arrays: dict[str, Array]) -> Seal:
    attributes = {"nsobench_format": FORMAT, "key": cell.key, **_strict(summary)}
    attributes["lengths"] = {name: len(values) for name, values in arrays.items()}
    failed, origin = summary["status"] == "error", ".".join(cell.origin)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
        archive.writestr(zipfile.ZipInfo("zarr.json"), json.dumps(group))
        for name, values in arrays.items():
            dimension = "component" if name == "x_final" else "evaluation"
            metadata = array_metadata([len(values)], [CHUNK], [dimension], CODECS)
            archive.writestr(zipfile.ZipInfo(f"{name}/zarr.json"), json.dumps(metadata))
            for i, chunk in enumerate(encode(values)):
                archive.writestr(zipfile.ZipInfo(f"{name}/c.{i}"), chunk)
        comment = f"nsobench format {FORMAT} {cell.key} {origin} {'error' if failed else 'ok'} "
        archive.comment = comment.encode() + bytes(_CHECKSUM_LENGTH)
    body = buffer.getvalue()[:-_CHECKSUM_LENGTH]
    seal = Seal(origin, failed, checksum(body))
    output.write(output.cell(cell.key), body + seal.checksum.encode())
    return seal


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity. As in Zarr's own metadata, they become text that float() reads."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return json.dumps(value) if isinstance(value, float) and not math.isfinite(value) else value


def _verified(path: Path) -> tuple[bytes, Seal]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise DamagedCell(f"{path}: {error.strerror}") from None
    match = _SEAL.search(content[-400:])
    if not match or checksum(memoryview(content)[:-_CHECKSUM_LENGTH]).encode() != match[5]:
        raise DamagedCell(f"{path} is cut off or corrupted")
    check_format(int(match[1]), path)
    if f"{match[2].decode()}.zarr.zip" != path.name:
        raise DamagedCell(f"{path} holds another cell")
    return content, Seal(match[3].decode(), match[4] == b"error", match[5].decode())


def read_seal(path: Path) -> Seal | None:
    try:
        return _verified(path)[1]
    except DamagedCell:
        return None


class CellFile:
    """A cell whose checksum holds."""

    def __init__(self, path: Path) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(_verified(path)[0]))
        self.summary: dict[str, Any] = json.loads(self._archive.read("zarr.json"))["attributes"]

    def chunks(self, name: str) -> list[bytes]:
        count = math.ceil(self.summary["lengths"].get(name, 0) / CHUNK)
        return [self._archive.read(f"{name}/c.{i}") for i in range(count)]
