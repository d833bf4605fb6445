"""Find the edge probabilities that `posterior_error` judges chains by."""

from pathlib import Path

from paralleldg.study.jobs.chains import PosteriorSpec
from paralleldg.study.jobs.probabilities import write_reference
from paralleldg.study.run.references import find_reference


def main(data: Path, target: PosteriorSpec, tolerance: float, output: Path) -> None:
    """`tolerance` is the standard error to aim for, if the target is too large to enumerate."""
    write_reference(output, find_reference(target, data, tolerance))
