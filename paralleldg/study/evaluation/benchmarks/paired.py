"""Paired comparisons of methods. The unit is the data set, since all methods see the same ones.

A method's runs on one data set are first averaged over their chains' seeds. Two methods are then
compared by the paired t test on their differences, of which there is one for each data set.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from paralleldg.arrays import Array
from paralleldg.study.evaluation.scoring.metrics import ACCURACY

LEVEL = 0.05  # of the intervals, and the chance that a report claims any lead that is not there
_TIMES = ["seconds", "seconds_to_plateau", "seconds_to_settle"]
_COLUMNS = ["setting", "metric", "first", "second", "difference", "lower", "upper", "wins"]
_COLUMNS += ["datasets", "losses", "p_value"]
_ROUNDING = 1e-12


class Mean(NamedTuple):
    """The mean of independent values, with its t interval and the p-value of a mean of zero."""

    mean: float
    lower: float = np.nan
    upper: float = np.nan
    p_value: float = np.nan


def mean_of(values: Array) -> Mean:
    """Estimate a mean. One value gives no interval, and equal values get the sign test."""
    count, mean = len(values), float(np.mean(values))
    if count < 2:
        return Mean(mean)
    if np.ptp(values) < _ROUNDING:
        return Mean(mean, p_value=1.0 if abs(mean) < _ROUNDING else 0.5 ** (count - 1))
    error = np.std(values, ddof=1) / np.sqrt(count)
    margin = -stdtrit(count - 1, LEVEL / 2) * error
    return Mean(mean, mean - margin, mean + margin, 2 * stdtr(count - 1, -abs(mean) / error))


def with_failures_counted(chains: pd.DataFrame) -> pd.DataFrame:
    """Give each failed run the accuracy of no answer, so that failing flatters no method.

    A metric that none of a series' runs has in that setting stays missing. So does one that no run
    has on that data set, such as the AUC of an empty true graph.
    """
    counted = chains.copy()
    for name, metric in ACCURACY.items():
        is_known = chains[name].notna()
        is_due = is_known.groupby([chains["setting"], chains["series"]]).transform("any")
        by_others = (chains["status"] != "failed").groupby(chains["data_file"]).transform("any")
        is_due &= is_known.groupby(chains["data_file"]).transform("any") | ~by_others
        counted.loc[is_due & (chains["status"] == "failed"), name] = metric.of_failure
    return counted


def contenders(rows: pd.DataFrame) -> pd.Series:
    """Name what each row competes as: its series, and its burn-in if the series has several."""
    has_several = rows.groupby("series")["burnin_frac"].transform("nunique") > 1
    named = rows["series"] + rows["burnin_frac"].map(" burnin_frac={:g}".format)
    return named.where(has_several, rows["series"])


def by_data_set(chains: pd.DataFrame) -> pd.DataFrame:
    """Average each contender's runs on each data set, with a column for each metric.

    The index is the setting, the contender and the data file. A contender has no times in a setting
    where one of its runs did not complete, since stopping early would make it look fast.
    """
    rows = with_failures_counted(chains).assign(contender=contenders(chains))
    is_complete = rows["status"].eq("complete").groupby([rows["setting"], rows["contender"]])
    rows.loc[~is_complete.transform("all"), _TIMES] = np.nan
    keys = ["setting", "contender", "data_file"]
    means = rows.groupby(keys, sort=False)[[*ACCURACY, *_TIMES]].mean()
    logarithms = np.log(means[_TIMES].where(means[_TIMES] > 0))
    return means.join(logarithms.add_prefix("log_"))


def paired_table(chains: pd.DataFrame) -> pd.DataFrame:
    """Compare every two contenders on every metric, to make the table `pairwise.csv`.

    `first` is the one with the better mean. `wins` and `losses` count the data sets on which it is
    better and worse.
    """
    rows = [
        {"setting": setting, "metric": metric} | row
        for setting, means in by_data_set(chains).groupby("setting", sort=False)
        for metric in means
        for row in _pairs(means[metric].droplevel("setting").unstack("contender"), metric)
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _pairs(values: pd.DataFrame, metric: str) -> Iterator[dict[str, Any]]:
    """Compare the columns of `values`, which has a row for each data set, the best column first."""
    better = 1 if metric in ACCURACY and not ACCURACY[metric].is_error else -1
    ranked = (better * values.mean()).dropna().sort_values(ascending=False, kind="stable").index
    columns = {name: values[name].to_numpy() for name in ranked}
    for first, second in itertools.combinations(ranked, 2):
        differences = columns[first] - columns[second]
        if len(differences := differences[~np.isnan(differences)]):
            mean = mean_of(differences)
            yield mean._asdict() | {
                "first": first,
                "second": second,
                "difference": mean.mean,
                "wins": np.count_nonzero(better * differences > _ROUNDING),
                "losses": np.count_nonzero(better * differences < -_ROUNDING),
                "datasets": len(differences),
            }


def against_leader(paired: pd.DataFrame, setting: str, metric: str) -> pd.DataFrame:
    """Return the rows of `paired_table` that compare the best contender with each of the others."""
    rows = paired[(paired["setting"] == setting) & (paired["metric"] == metric)]
    return rows[rows["first"] == rows["first"].iloc[0]] if len(rows) else rows


def hold_together(p_values: list[float]) -> list[bool]:
    """Say which claims hold, by Holm's method, so that any false one has a chance below `LEVEL`.

    A claim whose p-value is NaN could not be tested, and does not hold.
    """
    tested = sorted(value for value in p_values if not np.isnan(value))
    passes = (value * (len(tested) - rank) <= LEVEL for rank, value in enumerate(tested))
    held = tested[: sum(itertools.takewhile(bool, passes))]
    return [value in held for value in p_values]
