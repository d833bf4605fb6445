"""Runs a Benchpress module's Python script with the object `snakemake` that it expects.

Run as a file with the arguments CALL SCRIPT, this reads a job's lists from the JSON file CALL, and
runs the SCRIPT with them. It runs in the module's image, so it imports nothing from the package,
and suits Python from 3.7 on.
"""

from __future__ import annotations

import json
import os
import sys
from types import SimpleNamespace
from typing import Any


class NamedList(list):  # type: ignore[type-arg]
    """A list like Snakemake's, whose values can also be had by name, as keys or as attributes."""

    def __init__(self, pairs: list[tuple[str | None, Any]]) -> None:
        self._named = {name: value for name, value in pairs if name}
        for _, value in pairs:
            self.extend(value if isinstance(value, list) else [value])
        self.__dict__.update(self._named)

    def __getitem__(self, key: Any) -> Any:
        return self._named[key] if isinstance(key, str) else super().__getitem__(key)

    def __str__(self) -> str:
        return " ".join(map(str, self))

    def get(self, name: str, default: Any = None) -> Any:
        return self._named.get(name, default)

    def keys(self) -> Any:
        return self._named.keys()

    def items(self) -> Any:
        return self._named.items()


def main(call: str, script: str) -> None:
    """Run `script` as the main program, with `snakemake` built from the JSON file `call`."""
    with open(call, encoding="utf-8") as stream:
        lists = {name: NamedList(pairs) for name, pairs in json.load(stream).items()}
    folder = os.path.dirname(os.path.abspath(script))
    snakemake = SimpleNamespace(**lists, threads=1, config={}, scriptdir=folder)
    sys.argv, sys.path[0] = [script], folder
    with open(script, "rb") as source:
        code = compile(source.read(), script, "exec")
    # Snakemake's own preamble imports `sys`, and some scripts rely on that.
    exec(code, {"__name__": "__main__", "__file__": script, "snakemake": snakemake, "sys": sys})


if __name__ == "__main__":
    main(*sys.argv[1:])
