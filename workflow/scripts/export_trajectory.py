"""Write one chain as a Benchpress trajectory."""

from paralleldg.chains.record import Record
from paralleldg.formats.data import read_labels
from paralleldg.formats.trajectory import write_trajectory
from paralleldg.study.jobs.kinds import TrajectoryJob


def main(job: TrajectoryJob) -> None:
    write_trajectory(job.output, Record(job.inputs[0]), read_labels(job.dataset.data_path))
