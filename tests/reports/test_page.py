import dataclasses
import io
import os
import shutil
import unicodedata
from collections import Counter

import pytest
from playwright.sync_api import sync_playwright
from pypdf import PdfReader
from support import BY_MASS, saved, to_mars

import archipelago as ap

HOSTILE = "</script><script>window.ran = 1</script> $\\frac$ [bold]"
# Whatever reaches past the window, or holds more than it shows.
CLIPPED = """[...document.querySelectorAll("body :not(svg *)")].filter((part) => part.checkVisibility() && (
  part.getBoundingClientRect().right > innerWidth + 1
  || part.clientWidth && part.scrollWidth > part.clientWidth + 1
  || getComputedStyle(part).overflowY != "visible" && part.scrollHeight > part.clientHeight + 1
)).map((part) => part.outerHTML.slice(0, 80))"""


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a run's report offline. The test fails if the page then complains, or asks for anything."""
    context, complaints = browser.new_context(offline=True, viewport={"width": 400, "height": 800}), []

    def open_report(run):
        file, page = ap.report(run, tmp_path / "report.html"), context.new_page()
        assert file.stat().st_size < 10e6
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: request.url == file.as_uri() or complaints.append(request.url))
        page.goto(file.as_uri())
        return page

    yield open_report
    context.close()
    assert complaints == []


def view_of(page):
    return page.locator("#view").evaluate("canvas => canvas.toDataURL()")


@pytest.mark.parametrize("kind", ["flybys", "flyby-front", "orbit-front"])
@pytest.mark.slow
def test_another_row_changes_the_view_and_the_itinerary(opened, run_of, kind):
    page, result = opened(run_of(kind)), ap.read_result(run_of(kind))
    solutions = result.solutions + result.quicker + (result.opportunities if len(result.opportunities) > 1 else [])
    before = view_of(page)
    page.click('[data-rank="2"]')
    assert view_of(page) != before
    assert f"{solutions[1].cost:.4f}" in page.locator("[data-itinerary]:visible h2").inner_text()
    assert page.locator("[data-rank]").count() == len(solutions)
    assert page.locator("[id^=point-]").count() == len(result.solutions) + len(result.quicker)
    page.click(f'[data-rank="{len(solutions)}"]')
    assert f"{solutions[-1].cost:.4f}" in page.locator("[data-itinerary]:visible h2").inner_text()
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


@pytest.fixture(scope="module")
def design():
    launch = BY_MASS["launch"] | {"window": ["2028-09-01", "2031-04-30"], "period_days": 3}
    more = {"budget": {"launch_margin": 0.1, "dv_margin": 0.05}, "spacecraft": {"propellant_kg": 1200}}
    return ap.solve(BY_MASS | more | {"launch": launch}, seed=1, evaluations=200_000)


def test_a_design_is_whole_on_any_screen_and_in_print(opened, design):
    page = opened(design)
    parts = ("Verified", "Budget", "Launch period", "launch season", "Perihelion AU", "legs.min_sun_au", "it flies")
    page.set_viewport_size({"width": 1280, "height": 900})
    assert [part for part in parts if part not in page.inner_text("body")] == []
    assert not page.locator("#charts").is_visible()
    cells = [cell for cell in page.locator("td:visible").all_inner_texts() if cell]
    for width in (500, 1280, 1920):
        page.set_viewport_size({"width": width, "height": 900})
        page.evaluate("new Promise(requestAnimationFrame)")
        assert page.evaluate(CLIPPED) == []
        assert [cell for cell in page.locator("td:visible").all_inner_texts() if cell] == cells
        assert bool(page.locator(".cards:visible").count()) == (width == 500)
    printed = " ".join(sheet.extract_text() for sheet in PdfReader(io.BytesIO(page.pdf(format="A4"))).pages)
    printed = "".join(unicodedata.normalize("NFKC", printed).split())
    lost = {cell for cell, count in Counter(cells).items() if printed.count("".join(cell.split())) < count}
    assert lost == set()
    assert "Convergence" in printed


def test_a_flight_that_fails_its_verification_says_so(opened, design):
    altered = dataclasses.replace(design, solutions=[dataclasses.replace(design.best, cost=0.1)], quicker=[])
    assert "Verification failed" in opened(dataclasses.replace(altered, opportunities=[])).inner_text(".failure")


def test_dragging_turns_the_view_and_the_page_says_how_to_repeat_the_run(opened, run_of):
    page = opened(run_of("rendezvous"))
    before, view = view_of(page), page.locator("#view")
    view.drag_to(view, source_position={"x": 100, "y": 100}, target_position={"x": 200, "y": 150})
    assert view_of(page) != before
    assert "thrust" in page.inner_text("#legend")
    assert all(part in page.inner_text("body") for part in ("--seed 1", ap.__version__, "power_kw = 3.0"))


def test_users_text_stays_text(opened, tmp_path):
    elements = "epoch = 7000\na_au = 1.4\ne = 0.1\ni_deg = 2\nnode_deg = 5\nargument_deg = 9\nmean_anomaly_deg = 240"
    text = to_mars(top=f"title = '{HOSTILE}'").replace('"mars"', f"'{HOSTILE}'") + f"[bodies.'{HOSTILE}']\n{elements}"
    result = ap.solve(saved(tmp_path, text), seed=1, evaluations=20_000)
    page = opened(result)
    assert page.inner_text("h1") == page.title() == HOSTILE
    assert HOSTILE in page.inner_text("#itinerary")
    assert page.evaluate("window.ran") is None
    assert "<script" not in result._repr_html_()


def test_a_run_with_no_solution_shows_its_nearest_miss(opened, tmp_path):
    page = opened(ap.solve(saved(tmp_path, to_mars(launch="c3 = [0, 1]")), seed=1, evaluations=20_000))
    assert "breaks launch.c3" in page.inner_text(".failure")
    assert "Nearest miss" in page.inner_text("#itinerary")


def test_notebook_shows_a_table_and_a_plot(mariner_result):
    shown = mariner_result._repr_html_()
    assert all(part in shown for part in ("<table", "E-V-Me", "4.2282", "data:image/png"))
    assert "No feasible" in dataclasses.replace(mariner_result, solutions=[])._repr_html_()
