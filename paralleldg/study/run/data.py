"""Reading the data of a chain."""

import csv

import numpy as np

from paralleldg.study.jobs.kinds import ChainJob
from paralleldg.tables.model_input import Table


def data_of(job: ChainJob) -> Table:
    """Read a job's data set.

    Simulated measurements are a header and plain numbers, so they skip the reader of users' files,
    whose libraries take longer to import than most chains take to run.
    """
    (path,) = job.inputs
    if job.is_simulated and job.datatype == "continuous":
        with open(path, encoding="utf-8", newline="") as stream:
            labels = next(csv.reader(stream))
            return Table(labels, np.loadtxt(stream, delimiter=",", ndmin=2), None, [])
    from paralleldg.formats.data import read_data

    return read_data(path, job.datatype)
