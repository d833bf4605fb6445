"""The command `paralleldg compare`, which compares the partial correlations of two groups."""

from pathlib import Path
from typing import Annotated, Any

import typer

from paralleldg.cli.delivery import require_writable
from paralleldg.errors import ConvergenceWarning, InputError, counted

_GROUP = "A folder of results, its posterior.zip, or a table to sample with no options."
_SHOWN = 10


def _note(row: Any) -> str:
    """Return a pair's remarks: whether it has not settled, and its decomposability mark."""
    return "; ".join(filter(None, ["" if row.settled else "NOT SETTLED", row.decomposability]))


def _finding(clear: int, pairs: int) -> str:
    """Return the sentence that says how many pairs differ clearly."""
    among = f"of the {counted(pairs, 'pair')}"
    if clear == 0:
        return f"None {among} differs between the groups: every 95% interval includes zero."
    if clear == 1:
        return f"1 {among} differs between the groups: its 95% interval excludes zero."
    return f"{clear:,} {among} differ between the groups: their 95% intervals exclude zero."


def compare(
    a: Annotated[Path, typer.Argument(help=_GROUP, metavar="A")],
    b: Annotated[Path, typer.Argument(help="Likewise, for the other group.", metavar="B")],
    out: Annotated[
        Path | None, typer.Option(help="Write all pairs to this CSV file.", metavar="FILE")
    ] = None,
    min_probability: Annotated[
        float, typer.Option(help="Leave out pairs less likely an edge in both groups.")
    ] = 0.0,
) -> None:
    """Compare two groups: each partial correlation in A less that in B."""
    import warnings

    from paralleldg.analysis import comparison
    from paralleldg.analysis.output import folder, result_files, terminal

    if out and out.is_dir():
        raise InputError(f"{out} is a folder. Give --out the name of a CSV file.")
    if out:
        require_writable(out.parent, [out.name], [a, b, a / folder.SAVED, b / folder.SAVED])
    warnings.simplefilter("always", ConvergenceWarning)
    table, labels = comparison.compare_with_labels(a, b, min_probability)
    clear = ((table["lower"] > 0) | (table["upper"] < 0)).sum()
    typer.echo(_finding(clear, len(table)))
    typer.echo("Where the groups are alike, about one edge in twenty may do so by chance.")
    rows = table.head(_SHOWN).fillna({"decomposability": ""}).itertuples(index=False)
    if cells := [[*row[:-2], _note(row)] for row in rows]:
        header = "Variable", "Variable", "A", "B", "A - B", "Lower", "Upper", "P(sign)", ""
        typer.echo("\n".join(["", *terminal.aligned(header, cells, labels)]))
    if out:
        result_files.write_list(out, list(table), table.itertuples(index=False))
        typer.echo(f"\nThe {len(table):,} pairs are in {out}")
