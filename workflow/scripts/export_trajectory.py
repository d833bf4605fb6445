"""Write one chain as a Benchpress trajectory."""

from paralleldg.chains.record import Record
from paralleldg.io.benchmark_data import read_labels
from paralleldg.io.trajectory import write_trajectory
from paralleldg.study.jobs.kinds import TrajectoryJob


def main(job: TrajectoryJob) -> None:
    write_trajectory(job.output, Record(job.inputs[0]), read_labels(job.dataset.data_path))
