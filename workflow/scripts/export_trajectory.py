"""Write one chain as a Benchpress trajectory, with the labels of its data."""

from pathlib import Path

from paralleldg.chains.record import Record
from paralleldg.formats.data import read_labels
from paralleldg.formats.trajectory import write_trajectory


def main(chain: Path, data: Path, output: Path) -> None:
    write_trajectory(output, Record(chain), read_labels(data))
