"""What a run leaves behind, and its saving and loading as a zip archive with nothing pickled.

`docs/formats.md` has the archive's layout. Its folder `survey/` holds the pilot estimates, and
`link/` the row transform.
"""

import json
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from tokenize import TokenError
from typing import Any, BinaryIO, NamedTuple, Self, TypedDict, Unpack

import numpy as np

from paralleldg.arrays import Array
from paralleldg.chains.driver import DEFAULT_TOLERANCE
from paralleldg.chains.record import Record, read_packed, write_packed
from paralleldg.errors import InputError
from paralleldg.files import PathLike, atomic_path
from paralleldg.graphs.pairs import require_edges
from paralleldg.models.base import Model
from paralleldg.models.registry import MODELS
from paralleldg.models.row_transform import RowTransform
from paralleldg.samplers.contract import BurnInReport, LearnedOdds, SavedState, Settings
from paralleldg.samplers.recording.occupancy import PairSummary
from paralleldg.samplers.registry import sampler_named, settings_of

FORMAT_VERSION = 4
_WITHOUT_PRECISION = 2  # the format of a run that needs nothing of the later ones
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


class RunSettings(TypedDict, total=False):
    """The settings of a run, as `Posterior.settings` gives them.

    Most are the arguments of `paralleldg.sample`, with their defaults filled in. A sampler's own
    options are keys too. If such an option was learned, `learned_<option>` is true.
    """

    sampler: str
    steps: int  # the length that each chain was last asked to reach
    prior: str
    max_clique: int
    edge_prior: list[list[Any]]  # [first, second, probability], by position
    chains: int
    seed: int
    burn_in: float
    model: str
    raw: bool
    delta: float
    pseudo_obs: float
    learned_pseudo_obs: bool
    scale: list[float]  # the diagonal of the Gaussian prior's scale, given or learned
    custom_scale: bool  # whether the caller gave the scale
    learned_scale: bool
    learned_odds: dict[str, float]  # from `LearnedOdds.describe`, if the prior is "learned"
    reading: dict[str, Any]  # the options that the table was read with
    custom_start: bool  # whether the caller gave a starting graph
    time_limit: float | None
    tolerance: float
    negligible: float  # the size below which a weight counts as that, if the caller gave one
    until_settled: bool  # whether its latest segment ran until the checks passed, or to the cap


_REQUIRED_SETTINGS = {"sampler", "steps", "seed", "prior", "max_clique", "custom_start"}


@dataclass(frozen=True)
class Metadata:
    """All that a saved run holds beside its arrays.

    The fields' names are the keys in the saved file, so they cannot change without a new format.
    """

    settings: RunSettings
    exact: bool  # whether the chains sample `target` exactly
    target: str  # the distribution that was sampled, in words
    sampling_seconds: float
    input: list[str]  # notes on how the table was read
    versions: dict[str, str]
    warnings: list[str] = field(default_factory=list)  # about the data
    columns: list[dict[str, Any]] = field(default_factory=list)  # each column's label and role
    codebook: Any = None  # how new rows are to be read
    hurried: bool = False  # whether the burn-in, or the learning of the scale, was interrupted
    cut_short: bool = False  # whether the run was stopped before its first kept step
    search: BurnInReport | None = None  # how the pilot chains fared
    comparable: bool = False  # whether pilot chains can sample this target
    steps_per_sweep: int | None = None  # the steps between two draws of the unobserved cells
    choice: str | None = None  # if the sampler was "auto", a sentence on which was chosen and why
    input_file: str | None = None  # the name of the table's file, if it was one

    @property
    def tolerance(self) -> float:
        """The largest Monte Carlo error of a settled edge. The first release stored none."""
        return self.settings.get("tolerance", DEFAULT_TOLERANCE)

    @property
    def must_start_afresh(self) -> bool:
        """Whether the chains were stopped too early for them to be worth continuing."""
        return self.hurried or self.cut_short

    def with_settings(self, **changes: Unpack[RunSettings]) -> Self:
        """Return a copy in which these settings are changed."""
        return replace(self, settings=self.settings | changes)

    def to_stored(self) -> dict[str, Any]:
        """Return the metadata as a dictionary for JSON.

        Fields that are None are left out. Earlier releases take an absent key for its default.
        """
        stored = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in stored.items() if value is not None}

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """Rebuild the metadata from the dictionary saved with a run, ignoring unknown keys.

        Raises:
            TypeError, KeyError or ValueError: If a part is missing.
        """
        known = {each.name for each in fields(cls)}
        metadata = cls(**{name: value for name, value in stored.items() if name in known})
        settings = metadata.settings
        has_keys = settings.keys() >= _REQUIRED_SETTINGS
        if not (has_keys and settings["chains"] > 0 and 0 <= settings["burn_in"] < 1):
            raise ValueError("its settings are incomplete")
        return metadata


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
    """Write a run to an open stream as a zip archive."""
    groups = {
        "model": contents.model.fixed.saved_fields(),
        "survey": contents.pilot_estimates._asdict() if contents.pilot_estimates else {},
    }
    groups["link"] = contents.transform._asdict() if contents.transform else {}
    if contents.learned_pairs is not None:
        groups["prior"] = {"pairs": contents.learned_pairs}
    groups["unobserved"] = contents.model.unobserved_arrays()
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
    model = MODELS[settings["model"]].load(fields, _arrays(archive, "unobserved"))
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
