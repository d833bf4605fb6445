"""Every control of the report, in Chromium. `make test-browser` runs this."""

import re
import shutil
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from commands import command
from problems import ROOT, correlated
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
        page.locator("#edges").get_by_role("button", name="Weight").click()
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
    heading = page.get_by_role("button", name=re.compile("^Seconds( [▲▼])?$"))
    table = page.locator("table.sortable", has=heading)
    place = heading.evaluate("button => button.parentNode.cellIndex + 1")
    for descending in (True, False):
        heading.click()
        seconds = list(map(float, table.locator(f"td:nth-child({place})").all_text_contents()))
        assert seconds == sorted(set(seconds), reverse=descending)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    links = page.locator("figcaption a").evaluate_all("links => links.map((each) => each.pathname)")
    assert len(links) == page.locator("figure").count() > 0
    assert all(Path(link).read_bytes().startswith(b"%PDF") for link in links)
    page.locator("figure").first.evaluate("figure => figure.classList.add('wide')")
    assert page.locator("figure.wide img").bounding_box()["width"] > 600
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_the_edge_table_needs_no_sideways_scrolling(page):
    assert page.evaluate("edges.scrollWidth <= edges.parentNode.clientWidth")


def saved_drawing(page):
    with page.expect_download() as download:
        page.click("#save")
    return ElementTree.parse(download.value.path()).getroot()


def test_a_saved_drawing_has_all_that_was_on_screen_and_labels_without_outlines(page):
    page.click("#zoom-in")
    saved, frame = saved_drawing(page), page.locator("#network").bounding_box()
    left, top, width, height = map(float, saved.get("viewBox").split())
    for circle in page.locator("#circles circle").all()[::5]:
        seen = circle.bounding_box()
        across, down = (seen[at] + seen["width"] / 2 - frame[at] for at in "xy")
        if 0 < across < frame["width"] and 0 < down < frame["height"]:
            assert left < float(circle.get_attribute("cx")) < left + width
            assert top < float(circle.get_attribute("cy")) < top + height
    assert {"stroke", "paint-order"}.isdisjoint(saved.find(".//*[@id='texts']").attrib)
    assert "Width shows the size" in "".join(saved.find(".//*[@id='legend']").itertext())


def test_the_controls_match_the_content_after_going_back(page):
    page.select_option("#evidence", "absent")
    page.fill("#probability", "0.05")
    page.goto("about:blank")
    page.go_back()
    wanted = page.input_value("#evidence")
    assert set(column(page, 7)) == {wanted} or (not wanted and column(page, 7)[0] == "present")
    assert float(page.text_content("#probability-value")) == float(page.input_value("#probability"))


def test_a_neighbour_comes_with_its_interval_and_evidence(page, run):
    edge = run[0].query("0.1 < probability < 0.9").iloc[0]
    page.fill("#probability", "0.05")
    page.fill("#find", edge["source"])
    row = page.locator("#chosen tr", has=page.get_by_text(edge["target"], exact=True))
    assert f"({edge['lower']:.3f} to {edge['upper']:.3f})" in row.text_content()
    assert "undecided" in row.text_content()


def test_two_names_find_their_pair_and_no_match_is_explained(page):
    page.fill("#filter", "v100 v101")
    assert list(zip(column(page, 1), column(page, 2), strict=True)) == [("v100", "v101")]
    page.fill("#filter", "no such thing")
    assert "No pair" in page.text_content("#listed")
    assert page.evaluate("estimate(-0.0001)") == "0.000"


def test_the_variables_sort_by_any_measure(page):
    page.locator("#variables").get_by_role("button", name="Predictability").click()
    cells = page.locator("#variables td:nth-child(4)").all_text_contents()
    shares = [float(cell.split()[0]) for cell in cells]
    assert (len(shares), shares) == (130, sorted(shares, reverse=True))


def test_a_report_on_ratings_names_its_file_its_levels_and_its_terms(browser, tmp_path):
    ratings = pd.DataFrame(np.digitize(correlated(400, 5), [-1, 0, 1]) + 1, columns=[*"abcde"])
    ratings.to_csv(tmp_path / "staff.csv", index=False)
    paralleldg.sample(tmp_path / "staff.csv", sampler="spike-slab").write(tmp_path / "out")
    page = browser.new_page()
    page.goto((tmp_path / "out/report.html").as_uri())
    assert page.title().startswith("staff.csv: ")
    text = page.text_content("body")
    for words in "1 < 2 < 3 < 4", "is decomposable if", "only the sampling":
        assert words in text
    assert "Bayes factor 0" in column(page, 8)[-1]
    assert ">inf<" not in (tmp_path / "out/graph.graphml").read_text()


def test_a_comparison_of_groups_fits_a_phone_with_its_verdicts_in_view(browser, tmp_path):
    table = pd.DataFrame(correlated(300, 8), columns=AWKWARD).assign(arm=["a", "b"] * 150)
    paralleldg.compare_groups(table, by="arm", sampler="spike-slab").write(tmp_path)
    page = browser.new_page(viewport={"width": 375, "height": 900})
    page.goto((tmp_path / "report.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.locator("svg").count() == 2
    assert page.locator("#pairs th", has_text="Differs").bounding_box()["x"] < 330


def test_the_manuals_search_finds_an_option(browser, tmp_path):
    built = command("build", "--site-dir", tmp_path, program="mkdocs", cwd=ROOT)
    assert built.returncode == 0, built.stderr
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        pages = dict.fromkeys(["--seed", "--out", "--adjust-for", "--negligible"], "commands")
        for option, name in (pages | {"burnin_frac": "config-keys"}).items():
            page.goto(f"http://127.0.0.1:{server.server_port}/index.html")
            page.locator("[data-md-component=search-query]").press_sequentially(option, delay=30)
            page.locator(f".md-search-result__link[href*='{name}.html']").first.wait_for(
                state="attached"
            )
        server.shutdown()
