"""Opening datasets."""

from os import PathLike
from pathlib import Path

import xarray as xr
from zarr.storage import LocalStore

from nsobench.core.errors import InputError
from nsobench.store.files import check_format


def open_dataset(path: Path, lazy: bool = True) -> xr.Dataset:
    """Without `lazy`, arrays are read directly on indexing, which is faster for one cell at a time."""
    dataset = xr.open_zarr(LocalStore(path, read_only=True), **({} if lazy else {"chunks": None}))  # type: ignore[arg-type]
    check_format(dataset.attrs.get("nsobench_format"), path)
    return dataset


def open_results(output: str | PathLike[str] = "results") -> xr.DataTree:
    """Every dataset in an output folder, by experiment, opened lazily."""
    paths = sorted(Path(output, "datasets").glob("*.zarr"))
    if not paths:
        raise InputError(f"there are no datasets in {Path(output, 'datasets')}; run the study first")
    return xr.DataTree.from_dict({path.stem: open_dataset(path) for path in paths})
