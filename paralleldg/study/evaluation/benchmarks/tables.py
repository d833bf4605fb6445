"""Builds the tables of the evaluation `benchmarks`: Benchpress's, and ours beside them.

The numbers come from each run's file of scores, which holds what `score_chain` returns.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from paralleldg.study.evaluation.benchmarks.paired import paired_table, with_failures_counted
from paralleldg.study.evaluation.scoring.chain import ABOUT_RUN, THRESHOLDS
from paralleldg.study.evaluation.scoring.metrics import ACCURACY, OF_CHAIN, OF_GRAPH, confusion
from paralleldg.study.evaluation.tables import (
    FEWEST_EFFECTIVE,
    about_chain,
    about_method,
    tallies,
    write_table,
)
from paralleldg.study.jobs.chains import HOST
from paralleldg.study.jobs.requests import Request, Run

SETTING = ["adjmat", "parameters", "data"]
_METRICS = [*confusion(np.zeros(0, bool), np.zeros(0, bool)), "n_nodes"]
_METRICS += ["true_n_edges_skel", "true_n_non_edges_skel", "graph_type"]
_LEADING = [*_METRICS, "seed", "algorithm", *SETTING, "time", "ntests"]
_ADDED = ["method", "engine", "status", "ran_in", "program"]
# A module's key with the name of one of our columns gets the column key_<name>.
_SHADOWED = ["method", "status", "setting", "curve", "algorithm"]
_SPREAD = ["TPR_pattern", "FPR_pattern", "FPRn_pattern", "TPR_skel", "FPR_skel", "FNR_skel", "time"]
_SWEPT = ["TPR_skel", "FNR_skel", "FPR_skel", "FPR_true", "precision"]
_RATES = ["acceptance_rate", "graph_acceptance_rate", "graph_change_rate"]
_TIMINGS = ["seconds_per_1000_steps", "seconds_per_1000_proposals"]
SWEEP = "(sweep)"  # a column that no table shows: the series and burn-in that a threshold cuts
_SERIES = [*SETTING, "setting", "series", "method", "engine", "burnin_frac"]


class Results(NamedTuple):
    """The metrics of a set of runs, as the tables that the others are made from."""

    estimates: pd.DataFrame  # one row per point of the grid, data set and seed
    chains: pd.DataFrame  # one row per chain and burn-in
    progress: pd.DataFrame  # one row per chain and length: its accuracy, had it stopped there
    sweeps: pd.DataFrame  # one row per chain, burn-in and threshold, with its rates there
    keys: dict[str, list[str]]  # the config keys that each algorithm module's objects give


def _estimate_rows(run: Run, scores: dict[str, Any], status: str) -> Iterator[dict[str, Any]]:
    """Yield a row for each graph estimated from a run: its config keys, metrics and names."""
    for estimate, metrics in zip(run.estimates, scores["estimates"], strict=True):
        how = estimate.estimator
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
                SWEEP: (run.series, how.burn_in) if how.name == "threshold" else None,
            }
        )


def _chain_rows(run: Run, scores: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield a row for each burn-in of a run: its chain's accuracy, rates, times and files.

    A statistic that the run lacks, as a failed run does, is NaN.
    """
    for chain in scores["chain"]:
        yield (
            dict.fromkeys(ACCURACY | OF_CHAIN, np.nan)
            | chain
            | {
                "seconds": scores["seconds"],
                "n_nodes": run.dataset.order,
                "data_file": run.dataset.data_path,
                "chain_file": run.chain_path,
                "prior": run.prior,
                "ran_in": run.ran_in,
                **{name: scores.get(name) for name in ABOUT_RUN},
            }
        )


def _sweep_rows(named: dict[str, Any], scores: dict[str, Any]) -> Iterator[pd.DataFrame]:
    """Yield, for each burn-in of a run, its rates of true and false edges at each threshold."""
    for sweep in scores["sweeps"]:
        edges, others = (
            scores["estimates"][0][f"true_n_{of}_skel"] for of in ("edges", "non_edges")
        )
        true, false = pd.Series(sweep["true"]), pd.Series(sweep["false"])
        rates = {"TPR_skel": true / edges, "FNR_skel": 1 - true / edges, "FPR_skel": false / edges}
        rates |= {"FPR_true": false / others, "precision": true / (true + false)}
        about = {"burnin_frac": sweep["burnin_frac"], "threshold": THRESHOLDS}
        yield pd.DataFrame(named | about | rates).replace(np.inf, np.nan)


def collect(runs: Sequence[Run]) -> Results:
    """Read each run's file of scores, and gather the metrics of all runs into tables."""
    estimates: list[dict[str, Any]] = []
    chains, progress, sweeps = [], [], []
    keys: dict[str, list[str]] = {}
    for run in runs:
        known = keys.setdefault(run.module, [])
        known += [key for key in run.estimates[0].values if key not in known]
        scores = json.loads(Path(run.scores_path).read_text(encoding="utf-8"))
        status = run.status(scores["status"], scores["chain"][0].get("steps", 0) != 0)
        named = about_chain(run) | {"status": status}
        estimates += _estimate_rows(run, scores, status)
        chains += [named | row for row in _chain_rows(run, scores)]
        progress += [named | point for point in scores["progress"]]
        sweeps += list(_sweep_rows(named, scores))
    table = pd.DataFrame(estimates)
    absent = [name for name in (*_LEADING, *OF_GRAPH, *_ADDED) if name not in table]
    table = table.assign(**dict.fromkeys(absent, np.nan))
    table = table.astype(dict.fromkeys({*_METRICS, *OF_GRAPH, "time"} - {"graph_type"}, float))
    table["TPR_skel"] = table["TP_skel"] / table["true_n_edges_skel"]
    table["F1_pattern"] = table["TP_pattern"] / (table["TP_pattern"] + table["SHD_pattern"] / 2)
    numeric = dict.fromkeys([*ACCURACY, *OF_CHAIN, "seconds"], float)
    return Results(
        table,
        mark_reliable(pd.DataFrame(chains).astype(numeric)),
        pd.DataFrame(progress),
        pd.concat(sweeps) if sweeps else pd.DataFrame(columns=[*_SERIES, "threshold", *_SWEPT]),
        keys,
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


def sweep_table(sweeps: pd.DataFrame) -> pd.DataFrame:
    """Pool the runs of each series at each threshold, to make the table `threshold_curves.csv`."""
    groups = sweeps.groupby([*_SERIES, "threshold"], sort=False)
    pooled = {
        f"{name}_{how}": groups[name].agg(how) for name in _SWEPT for how in ("mean", "median")
    }
    return pd.DataFrame(pooled | {"n_runs": groups.size()}).reset_index()


def ranking_table(chains: pd.DataFrame) -> pd.DataFrame:
    """Rank the series within each setting by their mean AUC, best first.

    A series that has no AUC comes after those that do, and is ranked by its F1.
    """
    names = [*ACCURACY, "mean_edges", "graph_acceptance_rate", "ess_size_per_second", "seconds"]
    names += ["steps", "seconds_to_plateau", "seconds_to_settle"]
    table = _by_series(with_failures_counted(chains), names, ["mean", "std"])
    groups = chains.groupby(_SERIES, sort=False)
    table["n_ess_unreliable"] = groups["ess_size_reliable"].agg(lambda r: r.eq(False).sum()).array
    table["prior"], table["ran_in"] = (groups[name].first().array for name in ("prior", "ran_in"))
    table["place"] = table.groupby([*SETTING, "setting"], sort=False).ngroup()
    ranked = table.sort_values(["place", "auc_mean", "f1_mean"], ascending=[True, False, False])
    return ranked.drop(columns="place")


def _estimate_columns(estimates: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Lay out a table of estimates: Benchpress's columns, then these keys, and then our columns."""
    shadowed = [name for name in estimates if name in {f"key_{key}" for key in _SHADOWED}]
    return estimates[list(dict.fromkeys([*_LEADING, *keys, *OF_GRAPH, *_ADDED, *shadowed]))]


def joint_table(results: Results) -> pd.DataFrame:
    """Return the estimates of all modules, with a column for every config key."""
    keys = [key for own in results.keys.values() for key in own]
    return _estimate_columns(results.estimates, [*keys, "curve_param", "curve_value"])


TABLES: dict[str, Callable[[Results], pd.DataFrame]] = {
    "joint_benchmarks.csv": joint_table,
    "ROC_data.csv": lambda results: roc_table(results.estimates),
    "chains.csv": lambda results: results.chains,
    "ranking.csv": lambda results: ranking_table(results.chains),
    "pairwise.csv": lambda results: paired_table(results.chains),
    "threshold_curves.csv": lambda results: sweep_table(results.sweeps),
    "accuracy_vs_seconds.csv": lambda results: results.progress,
    "acceptance_rates.csv": lambda results: _by_series(results.chains, _RATES, ["mean", "median"]),
    "time_per_1000_steps.csv": lambda results: _by_series(
        results.chains, _TIMINGS, ["mean", "std"]
    ),
}
"""How each table is made. Each is an output of the rule `benchmarks`."""
_NUMBERED = "joint_benchmarks.csv", "ROC_data.csv"  # R numbers their rows in Benchpress


def write_tables(request: Request, results: Results) -> None:
    """Write each of `TABLES`, and for each algorithm module a table of its own estimates."""
    for name, make in TABLES.items():
        write_table(request.path(name), make(results), numbered=name in _NUMBERED)
    for module, rows in results.estimates.groupby("algorithm"):
        write_table(request.path(f"{module}.csv"), _estimate_columns(rows, results.keys[module]))
