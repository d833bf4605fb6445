"""The command `paralleldg compare`, which compares the networks of groups."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from paralleldg.cli import sample
from paralleldg.cli.delivery import require_writable
from paralleldg.cli.flags import add_options, changed_options
from paralleldg.errors import ConvergenceWarning, InputError

_FIRST = "With --by, a table of all groups. Otherwise one group's folder of results, or its table."
_SHOWN = 10


def compare(
    a: Annotated[Path, typer.Argument(help=_FIRST, metavar="A")],
    b: Annotated[
        Path | None, typer.Argument(help="Without --by, the other group.", metavar="[B]")
    ] = None,
    by: Annotated[
        str | None, typer.Option(help="The column of A that names the groups.", metavar="COLUMN")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            help="With --by, a folder for the results. Otherwise a CSV file.", metavar="PATH"
        ),
    ] = None,
    rate: Annotated[
        float | None, typer.Option(help="With --by, the false discovery rate (default 0.05).")
    ] = None,
    min_probability: Annotated[
        float,
        typer.Option(help="Without --by, leave out pairs less likely an edge in both groups."),
    ] = 0.0,
    **options: Any,
) -> None:
    """Compare the networks of the groups in one table (--by), or of two separate runs."""
    options = changed_options(sample.learn, options) | ({} if rate is None else {"rate": rate})
    warnings.simplefilter("always", ConvergenceWarning)
    if by is not None and b is None and not min_probability:
        _compare_groups(a, by, out, options)
    elif by is not None:
        raise InputError(
            "--by takes one table that holds all the groups, and no --min-probability."
        )
    elif b is None:
        raise InputError("Give --by with the column that names the groups, or else a second group.")
    elif options:
        raise InputError(f"--{min(options).replace('_', '-')} needs one table, with --by.")
    else:
        _compare_two(a, b, out, min_probability)


add_options(sample.learn, compare, but=("data", "out", "save_chains", "trajectories"))


def _compare_groups(data: Path, by: str, out: Path | None, options: dict[str, Any]) -> None:
    """Compare the groups of one table, print the findings, and write them if asked to."""
    from paralleldg.analysis.groups import comparing, output

    if out:
        inputs = (options.get(name) for name in ("start", "scale", "edge_prior"))
        require_writable(out, output.FILE_NAMES, [data, *inputs])
        output.require_no_run(out)
    found = comparing.compare_groups(data, by, **options)
    typer.echo(comparing.findings_of(found).describe(with_warnings=False))
    if out:
        found.write(out)
        typer.echo(f"\nResults are in {out}; open {out / 'report.html'}")


def _note(row: Any) -> str:
    """Return a pair's remarks: whether it has not settled, and its decomposability mark."""
    return "; ".join(filter(None, ["" if row.settled else "NOT SETTLED", row.decomposability]))


def _compare_two(a: Path, b: Path, out: Path | None, min_probability: float) -> None:
    """Compare two separate runs pair by pair, print the clearest, and write all if asked to."""
    from paralleldg.analysis import comparison
    from paralleldg.analysis.output import folder, result_files, terminal

    if out and out.is_dir():
        raise InputError(f"{out} is a folder. Give --out the name of a CSV file.")
    if out:
        require_writable(out.parent, [out.name], [a, b, a / folder.SAVED, b / folder.SAVED])
    table, labels = comparison.compare_with_labels(a, b, min_probability)
    typer.echo("\n".join(map(terminal.brief, comparison.headline(table, len(labels)))))
    rows = table.head(_SHOWN).fillna({"decomposability": ""}).itertuples(index=False)
    if cells := [[*row[:-2], _note(row)] for row in rows]:
        header = "Variable", "Variable", "A", "B", "A - B", "Lower", "Upper", "P(sign)", ""
        typer.echo("\n".join(["", *terminal.aligned(header, cells, labels)]))
    if out:
        result_files.write_list(out, list(table), table.itertuples(index=False))
        typer.echo(f"\nThe {len(table):,} pairs are in {out}")
