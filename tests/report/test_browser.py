"""Every control of the report, in Chromium. `make test-browser` runs this."""

import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from problems import correlated
from studies import run_study, small_config

import paralleldg

pytestmark = pytest.mark.browser
AWKWARD = [
    "</script><img src=//x.invalid/ onerror=alert(1)>",
    "<!-- \"quotes\" & 'amps'",
    "体温と血圧",
    "ضغط الدم",
    "__proto__",
    "{{ 7 * 7 }} ${1} `\\",
    "Größe 😀",
    "a very long label, of the kind that a survey tool writes for its seventeenth question",
]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright  # only `make test-browser` installs it

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Above 120 variables, labels show only when there is room."""
    labels, folder = AWKWARD + [f"v{k}" for k in range(122)], tmp_path_factory.mktemp("run")
    values = correlated(150, 130, strength=0.6) * np.where(np.arange(130) % 3, 1, -1)
    posterior = paralleldg.sample(pd.DataFrame(values, columns=labels), tolerance=0.05)
    posterior.write(folder)
    return posterior.edges(), (folder / "report.html").as_uri()


@pytest.fixture(params=[1280, 375], ids=["desktop", "phone"])
def page(request, browser, run):
    """Any error, dialogue or request fails the test that caused it."""
    page, faults = browser.new_page(viewport={"width": request.param, "height": 900}), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: faults.append(dialog.dismiss()))
    page.on("request", lambda sent: sent.url == run[1] or faults.append(sent.url))
    page.goto(run[1])
    yield page
    assert page.evaluate("document.documentElement.scrollWidth") <= request.param
    page.close()
    assert faults == []


def neighbours(edges, label):
    likely = edges[edges["probability"] > 0.5]
    return {
        *likely["target"][likely["source"] == label],
        *likely["source"][likely["target"] == label],
    }


def column(page, number):
    return page.locator(f"#edges tbody td:nth-child({number})").all_text_contents()


def test_thresholds_and_reset(page, run):
    edges, lines = run[0], page.locator("#lines path")
    assert lines.count() == (edges["probability"] > 0.5).sum()
    page.fill("#probability", "0.05")
    assert lines.count() == (edges["probability"] > 0.05).sum()
    dashed = (edges["probability"] > 0.05) & (edges["evidence"] != "present")
    assert page.locator("#lines [stroke-dasharray]").count() == dashed.sum() > 0
    page.fill("#strength", "0.45")
    assert 0 < lines.count() == (edges["strength"] >= 0.45).sum() < 100
    page.click("#reset")
    assert lines.count() == (edges["probability"] > 0.5).sum()


def test_finding_and_clicking_show_neighbours(page, run):
    for label in AWKWARD:
        page.fill("#find", label.upper()[:14].replace("SS", "ß"))
        assert page.text_content("#chosen h3") == label
        assert set(page.locator("#chosen button").all_text_contents()) == neighbours(run[0], label)
    other = page.locator("#chosen button").first.text_content()
    page.locator("#chosen button").first.click()
    assert page.text_content("#chosen h3") == other
    page.fill("#find", "no such thing")
    assert "No variable" in page.text_content("#chosen")
    page.locator("#circles circle").nth(2).click(force=True)
    assert page.text_content("#chosen h3") == AWKWARD[2]
    assert page.locator("#texts text[display=inline]").count() == 1 + len(
        neighbours(run[0], AWKWARD[2])
    )


def test_zooming_shows_labels_and_dragging_moves(page):
    labelled, first = (
        page.locator("#texts text[display=inline]"),
        page.locator("#circles circle").first,
    )
    assert labelled.count() == 0
    page.click("#zoom-in")
    assert labelled.count() > 0
    page.locator("#network").hover()
    before, box = float(first.get_attribute("cx")), page.locator("#network").bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.8, box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()
    assert float(first.get_attribute("cx")) > before + 100
    page.click("#zoom-out")
    assert labelled.count() == 0


def test_the_table_sorts_filters_and_grows(page, run):
    edges = run[0]
    assert len(column(page, 1)) == 200
    page.click("#more")
    assert len(column(page, 1)) == min(len(edges), 1200)
    for extreme in (max, min):
        page.get_by_role("button", name="Partial correlation").click()
        assert float(column(page, 4)[0]) == pytest.approx(
            extreme(edges["partial_correlation"]), abs=6e-4
        )
    for evidence in ("present", "undecided", "absent"):
        page.select_option("#evidence", evidence)
        assert column(page, 7) == [evidence] * min((edges["evidence"] == evidence).sum(), 200) != []
    page.select_option("#evidence", "")
    page.fill("#filter", "</SCRIPT>")
    assert column(page, 1) == [AWKWARD[0]] * (edges["source"] == AWKWARD[0]).sum() != []


def test_the_drawing_is_saved_as_it_is_shown(page):
    page.fill("#probability", "0.2")
    with page.expect_download() as download:
        page.click("#save")
    saved, svg = ElementTree.parse(download.value.path()), "{http://www.w3.org/2000/svg}"
    assert len(saved.find(f".//{svg}g[@id='lines']")) == page.locator("#lines path").count()
    assert set(AWKWARD) <= {title.text for title in saved.iter(f"{svg}title")}
    assert {"positive", "negative", "undecided"} <= {t.text for t in saved.iter(f"{svg}text")}


def test_a_saved_drawing_has_a_key_to_its_cut_labels(page):
    page.fill("#find", AWKWARD[-1])
    with page.expect_download() as download:
        page.click("#save")
    legend = ElementTree.parse(download.value.path()).find(".//*[@id='legend']")
    assert f"[8] {AWKWARD[-1]}" in legend.itertext()


def test_the_page_reads_without_scripts(browser, run):
    page = browser.new_page(java_script_enabled=False)
    page.goto(run[1])
    assert page.locator("#lines path").count() == (run[0]["probability"] > 0.5).sum()
    assert column(page, 1) == run[0]["source"][:200].tolist()
    assert not page.is_visible("#probability")


def test_a_studys_ranking_sorts_and_fits_a_phone(browser, tmp_path):
    algorithms = {"paralleldg": [{"id": "p", "M": [50, 500, 5000]}]}
    run_study(tmp_path, small_config(algorithms, benchmarks={"ids": ["p"]}))
    page = browser.new_page(viewport={"width": 375, "height": 900})
    page.goto(next(tmp_path.rglob("report.html")).as_uri())
    table = page.locator("table.sortable").first
    for descending in (True, False):
        table.get_by_role("button", name="Seconds").click()
        seconds = list(map(float, table.locator("td:nth-child(5)").all_text_contents()))
        assert seconds == sorted(set(seconds), reverse=descending)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_the_edge_table_needs_no_sideways_scrolling(page):
    assert page.evaluate("edges.scrollWidth <= edges.parentNode.clientWidth")
