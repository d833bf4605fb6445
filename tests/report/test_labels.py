"""A label that is too wide is cut short and numbered, and a key gives it whole."""

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from problems import correlated
from rich.cells import cell_len

import paralleldg
from paralleldg.analysis.output.terminal import aligned
from paralleldg.report.labels import key_lines, short_labels

QUESTION = (
    "Is it easy for you, in an ordinary week at your present place of work, to ask somebody for "
    "help when the trouble is {}?"
)
LATE = [QUESTION.format(word) for word in ("health", "income", "family", "skills")]
WIDE = "我" * 60 + "经理"


def test_labels_that_differ_only_late_get_their_own_numbers():
    assert set(map(len, LATE)) == {123}
    short = short_labels(["age", *LATE])
    assert list(short.texts.values()) == [
        "age",
        "[2] Is it easy for yo…",
        "[3] Is it easy for yo…",
        "[4] Is it easy for yo…",
        "[5] Is it easy for yo…",
    ]
    assert short.key([LATE[3], "age", LATE[0], LATE[3]]) == [f"[2] {LATE[0]}", f"[5] {LATE[3]}"]


@pytest.mark.parametrize(
    ("label", "text"),
    [
        ("a" * 22, "a" * 22),
        ("a" * 23, "[1] aaaaaaaaaaaaaaaaa…"),
        ("ends in a spaces here and there", "[1] ends in a spaces…"),
        ("我" * 11, "我" * 11),
        ("我" * 12, "[1] 我我我我我我我我…"),
        ("x" + "我" * 11, "[1] x我我我我我我我我…"),
    ],
)
def test_a_cut_counts_columns(label, text):
    assert short_labels([label]).texts == {label: text}


def test_a_label_that_looks_like_a_cut_is_not_taken_for_one():
    texts = short_labels(["a" * 9, "[1] aaa…"], 8).texts
    assert list(texts.values()) == ["[1] aaa…", "[2] [1]…"]


def test_a_key_of_wide_characters_keeps_to_its_columns():
    assert key_lines(["[1] " + "我" * 11], 20) == ["[1] " + "我" * 6, "    " + "我" * 5]


def test_the_terminal_has_a_key_to_the_labels_that_it_shows():
    header = ["Variable", "Variable", "Probability", "Note"]
    lines = aligned(
        header, [[LATE[1], WIDE, 0.5, ""], ["age", WIDE, 1.0, ""]], ["age", *LATE, WIDE]
    )
    assert lines == [
        "Variable                                 Variable                                 "
        "Probability  Note",
        "[3] Is it easy for you, in an ordina...  [6] " + "我" * 16 + "...        0.500",
        "age                                      [6] " + "我" * 16 + "...        1.000",
        "The numbered labels:",
        "[3] Is it easy for you, in an ordinary week at your present place of work, "
        "to ask somebody for help",
        "    when the trouble is income?",
        "[6] " + "我" * 46,
        "    " + "我" * 14 + "经理",
    ]
    assert max(map(cell_len, lines)) <= 100


@pytest.fixture(scope="module")
def posterior():
    return paralleldg.sample(pd.DataFrame(correlated(150, 5, strength=0.6), columns=["age", *LATE]))


@pytest.mark.parametrize("plot", ["graph", "heatmap", "evidence", "weights", "centrality"])
@pytest.mark.parametrize("on_own_axes", [False, True])
def test_a_plot_holds_its_key(posterior, plot, on_own_axes):
    ax = plt.subplots(figsize=(7, 7), layout="constrained")[1] if on_own_axes else None
    figure = getattr(posterior, f"plot_{plot}")(ax=ax)
    figure.draw_without_rendering()
    key = (ax or figure).texts[-1]
    assert key.get_text().split() == " ".join(f"[{k + 2}] {LATE[k]}" for k in range(4)).split()
    assert all(figure.bbox.contains(*corner) for corner in key.get_window_extent().corners())
    assert not on_own_axes or figure.get_figheight() == 7
    plt.close(figure)


def test_a_label_keeps_its_number_when_the_variables_are_reordered(posterior):
    figure = posterior.plot_heatmap(clustered=True)
    names = [tick.get_text() for tick in figure.axes[0].get_yticklabels()]
    places = [list(short_labels(posterior.labels).texts.values()).index(name) for name in names]
    expected = posterior.edge_probabilities.to_numpy()[places][:, places]
    assert (figure.axes[0].images[0].get_array() == expected).all()
    plt.close(figure)
