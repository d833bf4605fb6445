"""Write the tables and figures of one evaluation, such as `benchmarks`, for one setup."""

from paralleldg.files import write_text
from paralleldg.report.style import PRINT_SIZE, theme
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.registry import EVALUATIONS
from paralleldg.study.jobs.requests import Request


def main(request: Request) -> None:
    """Run the evaluation in our style of figure, then list its figures and mark it as done."""
    gallery = Gallery(request)
    with theme(font_size=PRINT_SIZE):
        EVALUATIONS[request.module].evaluate(request, gallery)
    gallery.close()
    write_text(request.done_marker, "")
