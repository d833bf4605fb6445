"""Run another program that draws a graph, parameters or data, or rewrites edge constraints."""

from pathlib import Path
from typing import Any

from paralleldg.study.jobs.chains import Command
from paralleldg.study.run.generators import generate


def main(
    program: Command,
    seed: int,
    expected: dict[str, Any],
    output: Path,
    graph: Path | None = None,
    parameters: Path | None = None,
    data: Path | None = None,
    constraints: Path | None = None,
) -> None:
    """Give the program those files that it needs, and check that its own is as `expected`."""
    files = {"graph": graph, "parameters": parameters, "data": data, "constraints": constraints}
    generate(program, {role: file for role, file in files.items() if file}, seed, expected, output)
