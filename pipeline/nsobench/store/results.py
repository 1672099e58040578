"""Opening datasets."""

import json
import warnings
from contextlib import suppress
from os import PathLike
from pathlib import Path

import xarray as xr
from zarr.storage import LocalStore

from nsobench.core.errors import InputError
from nsobench.store.files import Output, check_format


def open_dataset(path: Path, lazy: bool = True) -> xr.Dataset:
    """Without `lazy`, arrays are read directly on indexing, which is faster for one cell at a time."""
    dataset = xr.open_zarr(LocalStore(path, read_only=True), **({} if lazy else {"chunks": None}))  # type: ignore[arg-type]
    check_format(dataset.attrs.get("nsobench_format"), path)
    return dataset


def open_results(output: str | PathLike[str] = "results") -> xr.DataTree:
    """Every dataset in the folder `output`, by experiment, opened lazily.

    One whose experiment the study no longer has, as after a renaming, has the attribute `not_in_study`, and
    causes a warning.

    >>> open_results("results")["demo"].f_best.dims
    ('problem', 'solver', 'm', 'mu', 'seed')
    """
    paths = sorted(Path(output, "datasets").glob("*.zarr"))
    if not paths:
        raise InputError(f"there are no datasets in {Path(output, 'datasets')}; run the study first")
    datasets = {path.stem: open_dataset(path) for path in paths}
    current = list(datasets)
    with suppress(OSError, ValueError):
        current = json.loads(Output(Path(output)).experiments.read_bytes())
    for name in sorted(datasets.keys() - set(current)):
        datasets[name].attrs["not_in_study"] = True
        cause = "is not in the study that ran there last, so it may be outdated; `nsobench gc` removes it"
        warnings.warn(f"the dataset {name!r} in {output} {cause}", stacklevel=2)
    return xr.DataTree.from_dict(datasets)
