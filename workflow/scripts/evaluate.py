"""Write the tables and figures of one evaluation, such as `benchmarks`, for one setup.

The evaluations themselves are in paralleldg/study/evaluation/, and its registry.py lists them.
"""

from dataclasses import replace
from pathlib import Path

from paralleldg.files import write_text
from paralleldg.report.style import PRINT_SIZE, theme
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.registry import EVALUATIONS
from paralleldg.study.jobs.descriptions import read_description
from paralleldg.study.jobs.requests import Request


def main(description: Path, output: Path) -> None:
    """Run the evaluation that `description` names, on the runs that it lists.

    `output` is the list of figures, figures.json. The other files are written beside it.
    """
    folder, prefix = str(output.parent), output.name.removesuffix("figures.json")
    request = replace(read_description(description, Request), folder=folder, prefix=prefix)
    gallery = Gallery(request)
    with theme(font_size=PRINT_SIZE):
        EVALUATIONS[request.module].evaluate(request, gallery)
    gallery.close()
    write_text(request.done_marker, "")
