"""Builds the tables of the evaluation `benchmarks`: Benchpress's, and ours beside them.

The numbers come from each run's file of scores, which holds what `score_chain` returns.
"""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from paralleldg.study.evaluation.scoring.metrics import confusion
from paralleldg.study.evaluation.tables import (
    FEWEST_EFFECTIVE,
    about_chain,
    about_method,
    tallies,
    write_table,
)
from paralleldg.study.jobs.command import HOST
from paralleldg.study.jobs.requests import Request, Run

SETTING = ["adjmat", "parameters", "data"]
_METRICS = [*confusion(np.zeros(0, bool), np.zeros(0, bool)), "n_nodes"]
_METRICS += ["true_n_edges_skel", "true_n_non_edges_skel", "graph_type"]
_LEADING = [*_METRICS, "seed", "algorithm", *SETTING, "time", "ntests"]
_ADDED = ["FPR_true", "F1_skel", "method", "engine", "status", "ran_in", "program"]
# A module's key with the name of one of our columns gets the column key_<name>.
_SHADOWED = ["method", "status", "setting", "curve", "algorithm"]
_SPREAD = ["TPR_pattern", "FPR_pattern", "FPRn_pattern", "TPR_skel", "FPR_skel", "FNR_skel", "time"]
_RATES = ["acceptance_rate", "graph_acceptance_rate", "graph_change_rate"]
_ACCURACY = ["auc", "average_precision", "f1"]
_CHAIN = [*_ACCURACY, *_RATES, "proposals_per_step", "steps", "mean_edges", "mean_score"]
_CHAIN += ["ess_size", "ess_score", "ess_size_per_second", "ess_score_per_second"]
_CHAIN += ["seconds_per_1000_steps", "seconds_per_1000_proposals"]
_SERIES = [*SETTING, "setting", "series", "method", "engine", "burnin_frac"]


class Results(NamedTuple):
    """The metrics of a set of runs, as the three tables that the others are made from."""

    estimates: pd.DataFrame  # one row per point of the grid, data set and seed
    chains: pd.DataFrame  # one row per chain and burn-in
    progress: pd.DataFrame  # one row per chain and length: its accuracy, had it stopped there


def _estimate_rows(run: Run, scores: dict[str, Any], status: str) -> Iterator[dict[str, Any]]:
    """Yield a row for each graph estimated from a run: its config keys, metrics and names."""
    for estimate, metrics in zip(run.estimates, scores["estimates"], strict=True):
        # A command's own parameter may be called `ran_in` or `program`.
        row = {"ran_in": run.ran_in, "program": scores.get("program")} | estimate.values
        row |= {f"key_{name}": row[name] for name in _SHADOWED if name in estimate.values}
        if run.ran_in == HOST:
            row["container"] = None
        yield (
            row
            | metrics
            | about_method(run)
            | {
                "status": status,
                "curve": estimate.curve,
                "curve_param": estimate.curve_param,
                "curve_value": estimate.values.get(estimate.curve_param),
                "algorithm": run.module,
                "time": scores["seconds"],
            }
        )


def _chain_rows(run: Run, scores: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield a row for each burn-in of a run: its chain's accuracy, rates, times and files.

    A statistic that the run lacks, as a failed run does, is NaN.
    """
    for chain in scores["chain"]:
        yield (
            dict.fromkeys(_CHAIN, np.nan)
            | chain
            | {
                "seconds": scores["seconds"],
                "n_nodes": run.dataset.order,
                "data_file": run.dataset.data_path,
                "chain_file": run.chain_path,
                "prior": run.prior,
                "ran_in": run.ran_in,
                "program": scores.get("program"),
            }
        )


def collect(runs: Sequence[Run]) -> Results:
    """Read each run's file of scores, and gather the metrics of all runs into tables."""
    estimates: list[dict[str, Any]] = []
    chains, progress = [], []
    for run in runs:
        scores = json.loads(Path(run.scores_path).read_text(encoding="utf-8"))
        status = run.status(scores["status"], scores["chain"][0].get("steps", 0))
        named = about_chain(run) | {"status": status}
        estimates += _estimate_rows(run, scores, status)
        chains += [named | row for row in _chain_rows(run, scores)]
        progress += [named | point for point in scores["progress"]]
    table = pd.DataFrame(estimates)
    table = table.assign(**{name: np.nan for name in _LEADING + _ADDED if name not in table})
    table = table.astype(dict.fromkeys({*_METRICS, "time", "F1_skel"} - {"graph_type"}, float))
    table["TPR_skel"] = table["TP_skel"] / table["true_n_edges_skel"]
    table["F1_pattern"] = table["TP_pattern"] / (table["TP_pattern"] + table["SHD_pattern"] / 2)
    numeric = dict.fromkeys([*_CHAIN, "seconds"], float)
    return Results(
        table, mark_reliable(pd.DataFrame(chains).astype(numeric)), pd.DataFrame(progress)
    )


def mark_reliable(chains: pd.DataFrame) -> pd.DataFrame:
    """Add a column for each effective sample size, saying whether it can be believed.

    A size below `FEWEST_EFFECTIVE` cannot be believed, and nor can its rate per second. The table
    is changed in place, and returned.
    """
    for name in ("ess_size", "ess_score"):
        reliable = (chains[name] >= FEWEST_EFFECTIVE).astype(object)
        chains[f"{name}_reliable"] = reliable.where(chains[name].notna())
    return chains


def roc_table(estimates: pd.DataFrame) -> pd.DataFrame:
    """Pool the seeds at each point of each ROC curve, to make the table `ROC_data.csv`.

    As in Benchpress, the columns that end in q1 and q3 are the 5% and 95% quantiles.
    """
    keys = ["id", *SETTING, "curve_value", "curve_param", "curve", "setting", "method", "engine"]
    groups = estimates.groupby(keys, sort=False, dropna=False)
    columns = {"SHD_pattern_mean": groups["SHD_pattern"].mean()}
    for name in _SPREAD:
        columns |= {f"{name}_mean": groups[name].mean(), f"{name}_median": groups[name].median()}
        columns |= {
            f"{name}_q1": groups[name].quantile(0.05),
            f"{name}_q3": groups[name].quantile(0.95),
        }
    table = pd.DataFrame(columns | {"n_seeds": groups.size()} | tallies(groups)).reset_index()
    table = table.rename(columns={"curve_value": "curve_vals"})
    parameters = [name for name in table["curve_param"].unique() if name not in table]
    for name in parameters:
        table[name] = table["curve_vals"].where(table["curve_param"] == name)
    ours = ["curve", "setting", "method", "engine", "n_timed_out", "n_failed", "n_short"]
    return table[
        ["id", *SETTING, *parameters, *columns, "n_seeds", "curve_vals", "curve_param", *ours]
    ]


def _by_series(chains: pd.DataFrame, names: list[str], statistics: list[str]) -> pd.DataFrame:
    """Pool the chains of each series, setting and burn-in into one row.

    The row has a column `<name>_<statistic>` for each of the columns `names` and each of pandas's
    `statistics`, such as "mean". It also counts the runs, and those that did not complete.
    """
    groups = chains.groupby(_SERIES, sort=False)
    columns = {f"{name}_{how}": groups[name].agg(how) for name in names for how in statistics}
    return pd.DataFrame(columns | {"n_runs": groups.size()} | tallies(groups)).reset_index()


def ranking_table(chains: pd.DataFrame) -> pd.DataFrame:
    """Rank the series within each setting by their mean AUC, best first."""
    names = [*_ACCURACY, "mean_edges", "graph_acceptance_rate", "ess_size_per_second", "seconds"]
    table = _by_series(chains, names, ["mean", "std"])
    groups = chains.groupby(_SERIES, sort=False)
    table["n_ess_unreliable"] = groups["ess_size_reliable"].agg(lambda r: r.eq(False).sum()).array
    table["prior"], table["ran_in"] = (groups[name].first().array for name in ("prior", "ran_in"))
    table["place"] = table.groupby([*SETTING, "setting"], sort=False).ngroup()
    ranked = table.sort_values(["place", "auc_mean"], ascending=[True, False], kind="stable")
    return ranked.drop(columns="place")


def write_tables(request: Request, results: Results) -> None:
    """Write every CSV file of the evaluation `benchmarks`.

    Each algorithm module gets a table of its own estimates, with a column for each of its config
    keys. The other tables cover all modules.
    """
    estimates, chains, progress = results
    keys: dict[str, dict[str, None]] = {}
    for run in request.runs:
        keys.setdefault(run.module, {}).update(dict.fromkeys(run.estimates[0].values))
    shadowed = [name for name in estimates if name.removeprefix("key_") in _SHADOWED]
    added = [*_ADDED, *(name for name in shadowed if name not in _SHADOWED)]
    for module, names in keys.items():
        columns = list(dict.fromkeys([*_LEADING, *names, *added]))
        write_table(
            request.path(f"{module}.csv"), estimates.loc[estimates["algorithm"] == module, columns]
        )
    every_key = [name for names in keys.values() for name in names]
    columns = list(dict.fromkeys([*_LEADING, *every_key, "curve_param", "curve_value", *added]))
    write_table(request.path("joint_benchmarks.csv"), estimates[columns], numbered=True)
    write_table(request.path("ROC_data.csv"), roc_table(estimates), numbered=True)
    write_table(request.path("chains.csv"), chains)
    write_table(request.path("ranking.csv"), ranking_table(chains))
    write_table(request.path("accuracy_vs_seconds.csv"), progress)
    write_table(
        request.path("acceptance_rates.csv"), _by_series(chains, _RATES, ["mean", "median"])
    )
    timings = _by_series(
        chains, ["seconds_per_1000_steps", "seconds_per_1000_proposals"], ["mean", "std"]
    )
    write_table(request.path("time_per_1000_steps.csv"), timings)
