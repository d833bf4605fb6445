"""The sentences on which method is the most accurate in each setting, and which is the fastest.

A method *leads* if it beats every other in their paired comparisons. Its weakest comparison gives
the claim's p-value, and all the claims of a report are judged together.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from paralleldg.errors import counted
from paralleldg.study.evaluation.benchmarks.paired import against_leader, hold_together
from paralleldg.study.evaluation.scoring.metrics import ACCURACY, PLATEAU


class Claim(NamedTuple):
    """That one contender leads on one metric, in one setting."""

    setting: str
    metric: str
    weakest: dict[Any, Any]  # the row of `pairwise.csv` that supports it least
    rivals: int


def accuracy_metric(paired: pd.DataFrame, setting: str) -> str:
    """Choose what a setting is judged by: the AUC, or F1 if fewer than two methods have one."""
    return "auc" if len(against_leader(paired, setting, "auc")) else "f1"


def sentences(ranking: pd.DataFrame, paired: pd.DataFrame) -> dict[str, list[str]]:
    """Return what the report says of each setting.

    `ranking` is the table `ranking.csv`, with the columns "contender" and, for a reader, "label".
    """
    settings = {name: rows.set_index("contender") for name, rows in ranking.groupby("setting")}
    claims = []
    for setting, rows in settings.items():
        has_chains = rows["steps_mean"].ne(0).any()
        speed = "log_seconds_to_settle" if has_chains else "log_seconds"
        for metric in (accuracy_metric(paired, setting), speed):
            if len(pairs := against_leader(paired, setting, metric)):
                weakest = pairs.iloc[np.argmax(pairs["p_value"].fillna(1).to_numpy())]
                claims.append(Claim(setting, metric, weakest.to_dict(), len(pairs)))
    said: dict[str, list[str]] = {setting: [] for setting in settings}
    verdicts = hold_together([claim.weakest["p_value"] for claim in claims])
    for claim, holds in zip(claims, verdicts, strict=True):
        rows = settings[claim.setting].to_dict("index")
        is_accuracy = claim.metric in ACCURACY
        head = _most_accurate(claim, rows) if is_accuracy else _fastest(claim, rows, holds)
        said[claim.setting].append(head + _evidence(claim, rows, holds) + _caveats(claim, rows))
    return said


def _most_accurate(claim: Claim, rows: Mapping[Any, Mapping[Any, Any]]) -> str:
    """Begin the sentence that names the most accurate method."""
    best = rows[claim.weakest["first"]]
    mean = best[f"{claim.metric}_mean"]
    return f"{best['label']} has the highest mean {ACCURACY[claim.metric].heading} ({mean:.3f})"


def _fastest(claim: Claim, rows: Mapping[Any, Mapping[Any, Any]], holds: bool) -> str:
    """Begin the sentence that names the fastest method, and the measure of its speed."""
    head = f"{rows[claim.weakest['first']]['label']} was the fastest{'' if holds else ' here'}"
    if claim.metric == "log_seconds":
        return f"{head}, by the seconds of a whole run"
    return f"{head}, by the seconds until its AUC stayed within {PLATEAU} of its final value"


def _evidence(claim: Claim, rows: Mapping[Any, Mapping[Any, Any]], holds: bool) -> str:
    """End the sentence: say whether the lead is clear, and quote its weakest comparison."""
    pair = claim.weakest
    rival = rows[pair["second"]]["label"]
    if not pair["wins"] + pair["losses"]:
        return f", but {rival} ties with it."
    if pair["datasets"] < 2:
        return f", but its lead over {rival} could be chance: one data set cannot tell."
    if claim.metric in ACCURACY:
        size, low, high = (f"{pair[name]:.2g}" for name in ("difference", "lower", "upper"))
    else:
        size, low, high = (
            f"{np.exp(-pair[name]):.3g}" for name in ("difference", "upper", "lower")
        )
        size = f"a factor of {size}"
    if pair["datasets"] > 2 and not np.isnan(pair["lower"]):  # that of two is absurdly wide
        size += f" (95% interval {low} to {high})"
    if holds:
        whom = f"every other method. Its least certain lead, over {rival},"
        whom = whom if claim.rivals > 1 else f"{rival}. The lead"
        tally = f"it wins on {pair['wins']} of {pair['datasets']} data sets"
        return f", and clearly leads {whom} is {size}, and {tally}."
    among_many = ", given how many leads this report tests" * bool(
        pair["lower"] * pair["upper"] > 0
    )
    return f", but its lead over {rival}, {size}, could be chance{among_many}."


def _caveats(claim: Claim, rows: Mapping[Any, Mapping[Any, Any]]) -> str:
    """Return the sentences on what the claim leaves out, or counts in a special way."""
    best = rows[claim.weakest["first"]]
    judged = [
        row
        for row in rows.values()
        if not np.isnan(row[f"{claim.metric.removeprefix('log_')}_mean"])
    ]
    said = []
    if claim.metric in ACCURACY:
        if failed := sum(row["n_failed"] for row in judged):
            value = ACCURACY[claim.metric].of_failure
            said.append(f"The means count {counted(failed, 'failed run')} as {value:g}.")
    elif stopped := sum(
        row["n_failed"] + row["n_timed_out"] + row["n_short"] > 0 for row in judged
    ):
        said.append(f"This leaves out {counted(stopped, 'method')} with incomplete runs.")
    if claim.metric == "log_seconds_to_settle":
        if isinstance(best["ran_in"], str) and best["steps_mean"] != 0:
            said.append("Its time is only an estimate, which spreads its start-up over its steps.")
        if (shortfall := max(row["auc_mean"] for row in judged) - best["auc_mean"]) > PLATEAU:
            said.append(f"Its mean final AUC is {shortfall:.2f} below the highest.")
    return "".join(f" {sentence}" for sentence in said)
