"""A job of a study, and its arguments as the words of a command line."""

import json
from dataclasses import MISSING, dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

from paralleldg.study.jobs.chains import Command


@dataclass(frozen=True)
class Job:
    """One run of a script in `workflow/scripts/`.

    Attributes:
        output: The file that it writes, or the first of several.
        arguments: The other arguments of the script's `main`. A `Path` is a file that it reads.
        megabytes: The memory to reserve for it on a cluster.
        minutes: The running time to reserve.
    """

    output: str
    arguments: dict[str, Any]
    megabytes: int = 1000
    minutes: int = 10

    @classmethod
    def sized(
        cls,
        output: str,
        arguments: dict[str, Any],
        order: int,
        megabytes: int = 0,
        minutes: int = 0,
    ) -> "Job":
        """Make a job that reserves what `order` variables need, and these amounts beyond that."""
        millions_of_cells = order**2 / 10**6
        megabytes += cls.megabytes + int(80 * millions_of_cells)
        return cls(output, arguments, megabytes, minutes + cls.minutes + int(millions_of_cells))

    @property
    def inputs(self) -> list[str]:
        """The files among the arguments."""
        lists = (each if isinstance(each, list) else [each] for each in self.arguments.values())
        return [str(value) for values in lists for value in values if isinstance(value, Path)]

    @property
    def command(self) -> Command | None:
        """The command that the job starts, if it runs another program."""
        algorithm = self.arguments.get("algorithm")
        return algorithm.command if algorithm else self.arguments.get("program")


def as_words(value: Any) -> list[str]:
    """Write an argument for the command line: text as it is, and any other value as JSON.

    A list gives a word for each item, and None gives no word. `run/scripts.py` reads them back.
    """
    values = value if isinstance(value, list) else [] if value is None else [value]
    return [str(each) if isinstance(each, str | Path) else as_json(each) for each in values]


def as_json(value: Any) -> str:
    """Write a value as JSON. A dataclass becomes an object, without the fields at their default."""
    return json.dumps(value, default=_stated_fields)


def _stated_fields(value: Any) -> Any:
    """Convert a value that JSON has no type for: a dataclass to its fields, any other to text."""
    if not is_dataclass(value):
        return str(value)
    return {
        field.name: getattr(value, field.name)
        for field in fields(value)
        if field.default is MISSING or getattr(value, field.name) != field.default
    }
