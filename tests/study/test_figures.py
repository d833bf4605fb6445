"""A study's figures: their marks, their words, and what few runs may show."""

import numpy as np
import pandas as pd
import pytest
from studies import bundled

from paralleldg.report.style import COLUMN, PRINT_SIZE, SeriesStyle, theme
from paralleldg.samplers.registry import SAMPLERS
from paralleldg.study.evaluation import glossary, looks
from paralleldg.study.evaluation.benchmarks import figures
from paralleldg.study.plan.plan import Plan


def test_every_sampler_has_its_own_colour_marker_and_line_of_explanation():
    assert looks._MARKS.keys() == glossary._SAMPLERS.keys() == SAMPLERS.keys()
    marks = [*looks._MARKS.values(), *looks._OTHER_MARKS]
    assert [len(set(each)) for each in zip(*marks, strict=True)] == [len(marks)] * 2


def test_variants_keep_their_samplers_mark_and_show_no_keys():
    runs = Plan(bundled("posterior_error")).reports[0].runs
    styles = looks.series_styles(runs)
    variants = [styles[name] for name in {run.series for run in runs if run.sampler == "tempered"}]
    assert len({(each.colour, each.marker) for each in variants}) == 1
    assert len({(each.dashes, each.is_hollow) for each in variants}) == len(variants) > 1
    assert not any(set(style.label) & set("=_") for style in styles.values())


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("my_gg M=50000 burnin_frac=0.5", "my gg, 50,000 steps, burn-in 0.5"),
        ("parallel, p=50", "parallel, p = 50"),
        ("my_data.csv", "my_data.csv"),
    ],
)
def test_names_are_put_in_words(name, words):
    assert looks.in_words(name) == words


class Kept:
    def truth(self, with_directions=False):
        return ""

    def add(self, figure, name, caption, featured):
        self.figure, self.caption = figure, caption


@pytest.mark.parametrize(("runs", "has_box"), [(2, False), (5, True)])
def test_a_box_needs_enough_runs_however_many_points_each_has(runs, has_box):
    seeds = np.arange(runs).repeat(11)
    rows = pd.DataFrame({"seed": seeds, "time": seeds + 1.0, "series": "a", "setting": "AR"})
    gallery, styles = Kept(), {"a": SeriesStyle("a", "red", "-", "o")}
    with theme(font_size=PRINT_SIZE):
        figures._draw_boxes(gallery, figures.Boxes("t", "time", "t"), rows, styles, "", "t", True)
    assert (len(gallery.figure.axes[0].lines) > 1, "A box" in gallery.caption) == (has_box,) * 2
    assert gallery.figure.get_figwidth() == COLUMN


def test_the_box_of_effective_samples_keeps_the_worst_runs():
    rates = [1.0, 2.0, 3.0, 4.0, 500.0, 600.0, 700.0, np.nan]
    rows = pd.DataFrame({"ess": rates, "ok": np.array(rates) > 9, "seed": range(8)})
    gallery, styles = Kept(), {"a": SeriesStyle("a", "red", "-", "o")}
    boxes = figures.Boxes("e", "ess", "e", True, "ok")
    with theme(font_size=PRINT_SIZE):
        figures._draw_boxes(
            gallery, boxes, rows.assign(series="a", setting="AR"), styles, "", "e", True
        )
    (axes,) = gallery.figure.axes
    assert [4.0, 4.0] in [list(line.get_xdata()) for line in axes.lines]  # the median of all seven
    assert [text.get_text() for text in axes.texts] == ["1 not known"]
