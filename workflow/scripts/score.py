"""Compute the metrics of one chain against the true graph, for each of its thresholds."""

from paralleldg.chains.record import Record
from paralleldg.files import write_json
from paralleldg.study.evaluation.scoring.chain import score_chain
from paralleldg.study.evaluation.scoring.truth import read_truth
from paralleldg.study.jobs.kinds import ScoreJob


def main(job: ScoreJob) -> None:
    """Write the chain's metrics as the JSON file that the evaluation `benchmarks` reads."""
    record = Record(job.inputs[0])
    truth = read_truth(job.dataset)
    write_json(job.output, score_chain(record, truth, job.estimators))
