"""Saving and loading a run, as a zip archive with nothing pickled.

`docs/formats.md` has the archive's layout. Its folder `survey/` holds the pilot estimates, and
`link/` the row transform.
"""

import dataclasses
import json
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tokenize import TokenError
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from paralleldg.analysis.stored.metadata import Metadata
from paralleldg.arrays import Array
from paralleldg.chains.packing import read_packed, write_packed
from paralleldg.chains.record import Record
from paralleldg.errors import InputError
from paralleldg.files import PathLike, atomic_path
from paralleldg.graphs.pairs import require_edges
from paralleldg.models.augmented.base import AugmentedModel, fixed_part
from paralleldg.models.augmented.gapped import GappedDiscrete
from paralleldg.models.augmented.latent import LatentGaussian
from paralleldg.models.base import Model
from paralleldg.models.discrete.model import DiscreteModel
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.models.row_transform import RowTransform
from paralleldg.samplers.contract import LearnedOdds, SavedState, Settings
from paralleldg.samplers.recording.occupancy import PairSummary
from paralleldg.samplers.registry import sampler_named, settings_of

FORMAT_VERSION = 3
_WITHOUT_PRECISION = 2  # the format of a run that needs nothing of the later one
_MODELS: dict[str, tuple[Any, Any]] = {  # for complete data, and with unobserved cells
    "gaussian": (GaussianModel, LatentGaussian),
    "copula": (GaussianModel, LatentGaussian),
    "discrete": (DiscreteModel, GappedDiscrete),
}
_DAMAGE = (  # what reading a damaged archive can raise
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    RuntimeError,
    SyntaxError,  # this and the next, from the header of an array
    TokenError,
)


class RecordFolder:
    """A temporary folder for the chains' records, which lasts as long as something refers to it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="paralleldg-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)

    def paths(self, chains: int) -> list[Path]:
        """Return the path of each chain's record."""
        return [self.path / f"{chain}.pdg" for chain in range(chains)]


class StoredRun(NamedTuple):
    """Everything that a run leaves behind: enough to compute its estimates, save it or continue it.

    A *record* is the file that lists one chain's changes of graph. *Pilot estimates* are the edge
    probabilities from pilot chains, which start far apart and serve as a check on the main chains.
    """

    labels: list[str]
    model: Model
    records: list[Record]  # one for each chain; none before the run begins
    metadata: Metadata
    folder: RecordFolder  # held so that the records' files are not removed
    pilot_estimates: PairSummary | None = None
    states: Sequence[SavedState] = ()  # each chain's state, if its graph is not all of it
    transform: RowTransform | None = None  # maps new rows to a continuous model's normals
    learned_pairs: Array | None = None  # `LearnedOdds.pairs`, if the prior on graphs was learned

    def chain_settings(self) -> Settings:
        """Rebuild the sampler's settings, with the prior that its chains ran under."""
        stated = self.metadata.settings
        settings = settings_of(stated, len(self.labels))
        if self.learned_pairs is None:
            return settings
        return settings.with_odds(LearnedOdds(**stated["learned_odds"], pairs=self.learned_pairs))


def save(path: PathLike, contents: StoredRun) -> None:
    """Write a run to a file, which is replaced only once the whole archive is written."""
    with atomic_path(path) as scratch, scratch.open("wb") as stream:
        write_archive(stream, contents)


def header_of(contents: StoredRun) -> bytes:
    """Return the archive's `posterior.json`: the format's version, the labels and the metadata."""
    target = sampler_named(contents.metadata.settings["sampler"]).target
    header = {
        "format": FORMAT_VERSION if target.has_precision else _WITHOUT_PRECISION,
        "labels": contents.labels,
        "about": contents.metadata.to_stored(),
    }
    return json.dumps(header).encode()


def write_archive(target: BinaryIO, contents: StoredRun) -> None:
    """Write a run to an open stream as a zip archive.

    A Gaussian model that keeps its rows is stored without its posterior scale, which is larger and
    follows from them.
    """
    model = fixed_part(contents.model)
    fields = {field.name: getattr(model, field.name) for field in dataclasses.fields(model)}
    if len(fields.get("rows", ())):
        del fields["posterior_scale"]
    groups = {
        "model": fields,
        "survey": contents.pilot_estimates._asdict() if contents.pilot_estimates else {},
    }
    groups["link"] = contents.transform._asdict() if contents.transform else {}
    if contents.learned_pairs is not None:
        groups["prior"] = {"pairs": contents.learned_pairs}
    if isinstance(contents.model, AugmentedModel):
        groups["unobserved"] = contents.model.arrays()
    groups |= {f"states/{chain}": dict(each) for chain, each in enumerate(contents.states)}
    with zipfile.ZipFile(target, "w") as archive:
        archive.writestr(zipfile.ZipInfo("posterior.json"), header_of(contents))
        for folder, arrays in groups.items():
            for name, array in arrays.items():
                with _entry(archive, f"{folder}/{name}.npy", deflate=folder != "model") as stream:
                    np.save(stream, array, allow_pickle=False)
        for chain, record in enumerate(contents.records):
            _write_record(archive, chain, record)


def _entry(archive: zipfile.ZipFile, name: str, deflate: bool) -> Any:
    """Open a new entry of the archive for writing, compressed if `deflate`."""
    entry = zipfile.ZipInfo(name)
    entry.compress_type = zipfile.ZIP_DEFLATED if deflate else zipfile.ZIP_STORED
    return archive.open(entry, "w", force_zip64=True)


def _write_record(archive: zipfile.ZipFile, chain: int, record: Record) -> None:
    """Add one chain's record to the archive: packed if it is thinned, or else copied as it is.

    In an unthinned record every event has its own score, and packing would gain little.
    """
    if "stride" in record.footer.counters:
        with _entry(archive, f"chains/{chain}.packed", deflate=True) as stream:
            write_packed(record, stream)
    else:
        with (
            record.path.open("rb") as source,
            _entry(archive, f"chains/{chain}.pdg", False) as stream,
        ):
            shutil.copyfileobj(source, stream)


def is_saved(path: PathLike) -> bool:
    """Return whether a file is a saved posterior and not a table, which may be zipped too."""
    with suppress(OSError), open(path, "rb") as stream:
        return b"posterior.json" in stream.read(64)
    return False


def load(path: PathLike | BinaryIO) -> StoredRun:
    """Read a saved run of this format or an earlier one.

    A file that is unreadable, damaged or of a later format raises `InputError`.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read("posterior.json"))
            if header["format"] in range(1, FORMAT_VERSION + 1):
                return _read(archive, header["labels"], header["about"])
    except _DAMAGE as error:
        cause = "a chain is cut short" if isinstance(error, InputError) else error
        raise InputError(
            f"{path} is not a whole saved posterior ({cause}). Give a folder of results, or "
            "a file that Posterior.save wrote."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    raise InputError(f"{path} has format {header['format']}. Upgrade paralleldg to read it.")


def _arrays(archive: zipfile.ZipFile, folder: str) -> dict[str, Array]:
    """Load the arrays in one folder of the archive, by name. An absent folder gives none."""
    names = (name for name in archive.namelist() if name.startswith(f"{folder}/"))
    return {Path(name).stem: np.load(archive.open(name)) for name in names}


def _read(archive: zipfile.ZipFile, labels: list[str], about: dict[str, Any]) -> StoredRun:
    """Rebuild a run from an open archive, and check that its parts fit together.

    `about` is the stored metadata. The chains' records are extracted to a new temporary folder.
    """
    metadata = Metadata.from_stored(about)
    settings = metadata.settings
    folder = RecordFolder()
    fields = {k: a if a.ndim else a.item() for k, a in _arrays(archive, "model").items()}
    complete, augmented = _MODELS[settings["model"]]
    model = complete.from_stored(fields)
    if unobserved := _arrays(archive, "unobserved"):
        model = augmented.from_stored(model, unobserved)
    records = [
        _read_record(archive, chain, path)
        for chain, path in enumerate(folder.paths(settings["chains"]))
    ]
    if {model.order, *(record.order for record in records)} != {len(labels)}:
        raise ValueError("its parts differ in their number of variables")
    for record in records:
        record.require_sound()
    pilot_estimates = _arrays(archive, "survey")
    if len({column.shape for column in pilot_estimates.values()}) > 1:
        raise ValueError("its pilot estimates are cut short")
    states = list(filter(None, (_arrays(archive, f"states/{k}") for k in range(len(records)))))
    stored = _arrays(archive, "link")
    transform = RowTransform.from_stored(stored, len(labels)) if stored else None
    summary = PairSummary(**pilot_estimates) if pilot_estimates else None
    pairs = _arrays(archive, "prior")["pairs"] if "learned_odds" in settings else None
    if pairs is not None:
        require_edges(pairs[:, :2].astype(int), len(labels))
    return StoredRun(labels, model, records, metadata, folder, summary, states, transform, pairs)


def _read_record(archive: zipfile.ZipFile, chain: int, path: Path) -> Record:
    """Extract one chain's record to `path`, unpacking it if need be, and open it."""
    if f"chains/{chain}.packed" in archive.namelist():
        return read_packed(archive.open(f"chains/{chain}.packed"), path)
    with path.open("wb") as target:
        shutil.copyfileobj(archive.open(f"chains/{chain}.pdg"), target)
    return Record(path)
