"""Grouping the options of `paralleldg sample` under headings in its help."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand

_GROUPS = {
    "Table and results": "data out save_chains trajectories help",
    "Columns and rows": "columns exclude adjust_for weights missing_values drop_missing "
    "level_order differences log_ratio",
    "The file's layout": "header row_names levels_row delimiter decimal encoding sheet skip_lines "
    "transpose observations",
    "Model and priors": "model prior edge_prior max_clique raw delta scale pseudo_obs",
    "The run": "sampler tolerance steps time_limit seed chains threads burn_in start",
}
_OTHERS = "Options of single samplers"


class GroupedCommand(TyperCommand):
    """A Typer command whose help lists its options under the headings of `_GROUPS`."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write a section of help for each heading. An option in no group goes under `_OTHERS`."""
        headings = {name: heading for heading, names in _GROUPS.items() for name in names.split()}
        records = defaultdict(list)
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                records[headings.get(parameter.name or "", _OTHERS)].append(record)
        for heading in (*_GROUPS, _OTHERS):
            with formatter.section(heading):
                formatter.write_dl(records[heading])
