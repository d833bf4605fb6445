"""A shortened label names one variable, and cannot be taken for another word or number."""

import itertools
import random
import re

import pytest

from paralleldg.report.labels import short_labels

WIDTHS = [(22, "…"), (16, "...")]


@pytest.mark.parametrize(
    ("template", "parts"),
    [
        ("I feel supported by {} when problems arise", ["my manager", "my team", "senior staff"]),
        ("I feel that I am {} by my team at work", ["valued", "not"]),
        ("Number of children aged {} in the household", ["0-5", "0-17", "12-17"]),
        ("Blood pressure measured on {} in the morning", ["2020-01-15", "2020-02-15"]),
        ("Cortisol in the saliva at {} minutes from waking", ["-30", "+30", "30", ".30"]),
        ("Households with an income below {} euros", ["10 000", "100 000"]),
        ("Plasma concentration of {} at baseline", ["IL-1a", "IL-1b"]),
        ("我" * 20 + "{}" + "的" * 20, ["经理", "同事", "+", "-"]),
    ],
)
def test_a_label_keeps_the_whole_part_that_tells_it_from_the_others(template, parts):
    texts = short_labels([template.format(part) for part in parts]).values()
    for part, text in zip(parts, texts, strict=True):
        assert re.search(f"[ …]{re.escape(part)}[ …的]", text), text
        assert len(text) <= 22


@pytest.mark.parametrize("joint", ["_", "", " "])
@pytest.mark.parametrize("ending", ["AtBaseline", "Wave", "Waves", "Before"])
def test_a_label_keeps_its_scale_and_its_whole_number(joint, ending):
    items = list(itertools.product(["anxiety", "wellbeing"], ["1", "10", "11", "1.1"]))
    labels = [joint.join([scale, "Questionnaire", "Item", n, ending]) for scale, n in items]
    for (scale, number), text in zip(items, short_labels(labels).values(), strict=True):
        assert text.startswith(scale[:6])
        assert re.findall(r"[\d.]+", text) == [number]
        assert len(text) <= 22


@pytest.mark.parametrize(("longest", "mark"), WIDTHS)
def test_a_label_shows_no_number_but_its_own(longest, mark):
    items = list(itertools.product("12", "123"))
    labels = [f"Depression questionnaire wave {w} item {i} (self report)" for w, i in items]
    texts = short_labels(["age", *labels], longest, mark)
    assert [tuple(re.findall(r"\d+", texts[label])) for label in labels] == items


@pytest.mark.parametrize(("longest", "mark"), WIDTHS)
@pytest.mark.parametrize("negation", ["not", "never", "don't", "without"])
def test_a_label_skips_no_negation(longest, mark, negation):
    labels = [f"In my team the people {negation} really {verb} me" for verb in ("value", "hear")]
    for some in (labels, labels[:1]):
        assert all(negation in text for text in short_labels(some, longest, mark).values())


def test_a_label_grows_if_nothing_shorter_is_distinct():
    labels = [" and then ".join(digits) for digits in itertools.product("12", repeat=5)]
    texts = short_labels([*labels, "Some other label that is long"], 12, "...")
    assert len(set(texts.values())) == 33
    assert texts["Some other label that is long"] == "Some othe..."


@pytest.mark.parametrize(("longest", "mark"), WIDTHS)
def test_random_labels_stay_distinct_and_keep_the_start_of_every_word(longest, mark):
    rng = random.Random(0)
    words = ["unhelpful", "helpful", "not", "item", "1", "10", "-1", "1.5", "5-17", "état"]
    for _ in range(200):
        start, end = (rng.choices(words, k=rng.randrange(6)) for _ in range(2))
        labels = [" ".join(start + rng.choices(words, k=3) + end) for _ in range(5)]
        texts = short_labels(labels, longest, mark)
        assert len(set(texts.values())) == len(set(labels))
        for label, text in texts.items():
            for piece in text.replace(mark, " ").split():
                is_cut_word = piece.isalpha() and any(w.startswith(piece) for w in label.split())
                assert piece in label.split() or is_cut_word, (label, text)
