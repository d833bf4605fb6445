"""One chain in a process of its own, for `speed`: DATA SAMPLER SECONDS. Prints JSON."""

import itertools
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from paralleldg.chains.driver import run_chains
from paralleldg.estimates import pooling
from paralleldg.estimates.mixing import effective_size
from paralleldg.formats.data import read_data
from paralleldg.samplers.moves.partners import partners_of
from paralleldg.samplers.recording.events import MAX_STEPS
from paralleldg.samplers.registry import resolve
from paralleldg.study.evaluation.scoring.stops import seconds_at
from paralleldg.study.evaluation.tables import FEWEST_EFFECTIVE


def main(path: Path, sampler: str, seconds: float) -> dict[str, float | None]:
    """Sample for about this many seconds, and return the cost of a step.

    The time limit includes the chain's set-up, which is slow for some samplers on large tables. So
    the limit is doubled until the steps get at least half of the seconds.
    """
    model = read_data(path, None).model()
    one_sweep = sampler == "o19" and model.order >= 1000  # it outlasts the time limit
    fixed = {"warm_steps": 0, "slab": 0.5, "prior": f"edge-penalty:{np.log(model.order):.1f}"}
    unadapted = {"tempered": {"warm_steps": 0}, "spike-slab": fixed}.get(sampler, {})
    settings = resolve(sampler, model.order, steps=1 if one_sweep else MAX_STEPS, **unadapted)
    if sampler in ("local", "tempered", "mpl"):
        partners_of(model)  # ranking the pairs can outlast the time limit
    start = np.load(path.with_suffix(".npy"))
    spent = 0.0
    for doublings in itertools.count():
        with tempfile.TemporaryDirectory() as folder:
            (record,), wall = run_chains(
                model,
                settings,
                [Path(folder, "chain.pdg")],
                seed=1,
                start=start,
                time_limit=None if one_sweep else seconds * 2**doublings,
            )
            spent += wall
            sampling = record.footer.seconds - seconds_at(record, 0)
            if one_sweep or (record.steps and sampling >= seconds / 2):
                size = effective_size(pooling.traces([record], 0.5, 10_000).size) or 0
                break
    return {
        "us_per_step": 1e6 * sampling / record.steps,
        "ess_per_second": size / sampling if size >= FEWEST_EFFECTIVE else None,
        "sampling_seconds": spent,
    }


if __name__ == "__main__":
    print(json.dumps(main(Path(sys.argv[1]), sys.argv[2], float(sys.argv[3]))))
