"""A posterior's plots show its own numbers, on new axes or on the caller's."""

import base64
import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import EllipseCollection, LineCollection, PathCollection
from PIL import Image, ImageColor
from problems import correlated

import paralleldg
from paralleldg import InputError
from paralleldg.report.network import SIGN_COLOURS, Strokes, arranged
from paralleldg.report.posterior_page import drawings

LABELS = ["a", "b", "c", "d", "a label that is long enough to stretch any line of a terminal " * 2]


@pytest.fixture(scope="module")
def posterior():
    values = correlated(150, 5, strength=0.6) * [1, -1, 1, 1, 1]
    return paralleldg.sample(pd.DataFrame(values, columns=LABELS))


@pytest.fixture
def ax():
    yield plt.subplots()[1]
    plt.close("all")


def drawn(ax, kind):
    return next(each for each in ax.collections if isinstance(each, kind))


def test_the_network_takes_a_threshold_groups_and_a_layout(posterior, ax):
    layout = {label: (place, place**2) for place, label in enumerate(posterior.labels)}
    figure = posterior.plot_graph(ax=ax, threshold=0.02, groups={"pair": ["a", "c"]}, layout=layout)
    assert figure is ax.figure
    assert len(drawn(ax, LineCollection).get_segments()) == len(posterior.edges(0.02)) > 4
    circles = drawn(ax, EllipseCollection)
    assert (circles.get_facecolor() < 1).any(axis=1).tolist() == [True, False, True, False, False]
    np.testing.assert_allclose(circles.get_offsets(), [(50 * k, 800 - 50 * k**2) for k in range(5)])
    assert ax.get_legend().get_texts()[-1].get_text() == "pair"


def test_a_posteriors_own_layout_changes_nothing(posterior, ax):
    plain = posterior.plot_graph().axes[0]
    posterior.plot_graph(ax=ax, layout=posterior.layout())
    offsets = [drawn(each, EllipseCollection).get_offsets() for each in (plain, ax)]
    np.testing.assert_allclose(*offsets, atol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": {"e": 1}}, "not a variable"),
        ({"layout": {"a": (0, 0)}}, "no position for b"),
        ({"groups": {"x": ["a"], "y": ["a", "b"]}}, "a in several groups"),
        ({"threshold": 2}, "threshold must be"),
        ({"layout": "circular"}, "layout must map"),
        ({"groups": {"x": "a"}}, "in a list"),
        ({"ax": [None]}, "one Matplotlib axes"),
    ],
)
def test_a_wrong_option_of_the_network_is_named(posterior, options, message):
    with pytest.raises(InputError, match=message):
        posterior.plot_graph(**options)


@pytest.mark.parametrize("plot", ["evidence", "weights", "centrality"])
def test_dots_stand_at_the_estimates(posterior, ax, plot):
    getattr(posterior, f"plot_{plot}")(ax=ax)
    expected = {
        "evidence": posterior.edges()["probability"],
        "weights": posterior.edges(0.1)["partial_correlation"],
        "centrality": posterior.centrality()["strength"],
    }[plot]
    dots = drawn(ax, PathCollection).get_offsets()[:, 0]
    np.testing.assert_allclose(dots, sorted(expected, reverse=True))


def test_the_median_graph_has_weights_that_networkx_does_not_use_unasked(posterior):
    edge = posterior.median_graph().edges["a", "b"]
    assert edge["partial_correlation"] == -edge["strength"] < -0.3
    assert "weight" not in edge


def test_long_labels_do_not_stretch_the_terminal(posterior):
    assert max(map(len, repr(posterior).splitlines())) <= 100


def test_the_terminal_and_the_report_give_a_cut_label_whole(posterior, tmp_path):
    assert f"numbered labels: [5] {LABELS[-1].strip()}" in " ".join(repr(posterior).split())
    posterior.write(tmp_path)
    page = (tmp_path / "report.html").read_text()
    key = page.partition('id="whole-labels"')[2].partition("</table>")[0]
    assert re.findall("<td>(.*?)</td>", key) == ["[5]", f"<bdi>{posterior.labels[-1]}</bdi>"]
    assert ">[5] a label that is l…</text>" in page


def test_the_report_says_what_was_analysed(posterior, tmp_path):
    posterior.write(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "with 150 rows and 5 variables, under the Gaussian model" in page
    assert page.count('<figure class="dots">') == 4


def test_the_heat_map_of_weights_gives_no_sign_to_an_edge_that_has_none():
    ends = np.array([[0, 1], [1, 2], [2, 3]])
    signs = np.array([1.0, 0.0, -1.0])
    ones = np.ones(3)
    network = arranged(list("abcd"), Strokes(ends, ones, ones, signs, ones, ones), np.zeros(4, int))
    png = base64.b64decode(drawings(network)["weight_map"].partition(",")[2])
    pixels = np.array(Image.open(io.BytesIO(png)).convert("RGB"))
    first, second = np.argsort(network.sequence)[ends].T
    expected = [list(ImageColor.getrgb(SIGN_COLOURS[sign])) for sign in signs]
    assert pixels[first, second].tolist() == expected
    assert (pixels.diagonal() == 255).all()


def test_an_edge_bends_round_a_variable_in_its_way(posterior, ax):
    layout = dict(zip(posterior.labels, [(0, 0), (2, 0), (1, 0), (1, 2), (2, 2)], strict=True))
    posterior.plot_graph(ax=ax, layout=layout)
    first, second, between = drawn(ax, EllipseCollection).get_offsets()[:3]
    curves = drawn(ax, LineCollection).get_segments()
    (curve,) = (each for each in curves if np.allclose(each[[0, -1]], [first, second]))
    assert len(curve) > 2
    assert np.hypot(*(curve - between).T).min() > drawn(ax, EllipseCollection).get_widths()[0] / 2


def test_a_shared_largest_strength_sets_the_widths(posterior):
    panels = (posterior.plot_graph(max_strength=top).axes[0] for top in (1, 2))
    wide, thin = (np.array(drawn(each, LineCollection).get_linewidths()) for each in panels)
    assert (wide > 1.2 * thin).all()


def test_a_percentage_as_a_threshold_draws_a_warning(posterior):
    with pytest.warns(paralleldg.InputWarning, match="0.9 for 90%"):
        assert posterior.edges(90).empty
