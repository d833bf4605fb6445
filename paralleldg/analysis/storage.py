"""A saved posterior.

Format 1 is a zip archive of `posterior.json`, one `model/<name>.npy` for each field of the
model, and one record `chains/<k>.pdg` for each chain. Nothing in it is pickled.
"""

import json
import shutil
import tempfile
import weakref
import zipfile
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from paralleldg.chains.record import Record
from paralleldg.errors import InputError
from paralleldg.files import PathLike, atomic_path
from paralleldg.models.base import Model
from paralleldg.models.discrete import DiscreteModel
from paralleldg.models.gaussian import GaussianModel

FORMAT_VERSION = 1
_MODELS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "gaussian": (
        GaussianModel,
        ("posterior_scale", "prior_scale", "delta", "observations", "log_prior_diagonal", "units"),
    ),
    "discrete": (DiscreteModel, ("codes", "weights", "levels", "pseudo_obs")),
}


class RecordFolder:
    """A temporary folder that lasts as long as something refers to it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="paralleldg-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


class Contents(NamedTuple):
    labels: list[str]
    model: Model
    records: list[Record]
    about: dict[str, Any]
    folder: RecordFolder


def save(path: PathLike, contents: Contents) -> None:
    with atomic_path(path) as scratch, scratch.open("wb") as stream:
        write_archive(stream, contents)


def write_archive(target: BinaryIO, contents: Contents) -> None:
    header = {"format": FORMAT_VERSION, "labels": contents.labels, "about": contents.about}
    with zipfile.ZipFile(target, "w") as archive:
        archive.writestr(zipfile.ZipInfo("posterior.json"), json.dumps(header))
        for name in _MODELS[contents.about["settings"]["model"]][1]:
            with archive.open(f"model/{name}.npy", "w", force_zip64=True) as stream:
                np.save(stream, getattr(contents.model, name), allow_pickle=False)
        for chain, record in enumerate(contents.records):
            with (
                record.path.open("rb") as source,
                archive.open(f"chains/{chain}.pdg", "w", force_zip64=True) as stream,
            ):
                shutil.copyfileobj(source, stream)


def load(path: PathLike | BinaryIO) -> Contents:
    try:
        with zipfile.ZipFile(path) as archive:
            return _read(archive, path)
    except (zipfile.BadZipFile, KeyError, json.JSONDecodeError) as error:
        raise InputError(
            f"{path} is not a whole saved posterior ({error}). Give a file from save."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _read(archive: zipfile.ZipFile, path: object) -> Contents:
    header = json.loads(archive.read("posterior.json"))
    if header["format"] != FORMAT_VERSION:
        raise InputError(f"{path} has format {header['format']}. Upgrade paralleldg to read it.")
    settings, folder = header["about"]["settings"], RecordFolder()
    model, names = _MODELS[settings["model"]]
    arrays = {name: np.load(archive.open(f"model/{name}.npy")) for name in names}
    fields = {name: array if array.ndim else array.item() for name, array in arrays.items()}
    records = [
        Record(Path(archive.extract(f"chains/{k}.pdg", folder.path)))
        for k in range(settings["chains"])
    ]
    return Contents(header["labels"], model(**fields), records, header["about"], folder)
