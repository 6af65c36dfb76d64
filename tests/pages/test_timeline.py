"""A run's timeline in headless Chromium."""

from pathlib import Path

from playwright.sync_api import expect

import safewatt
from browser import HOSTILE_NAMES, PHONE
from reports import in_an_empty_folder, report, scenario  # noqa: F401
from support import changed, make_site

SCRIPT = HOSTILE_NAMES[0]
PAIR = make_site([(0, 0), (1, 0)])
PAIR = changed(PAIR, chargers=[{"id": SCRIPT, "x": 0, "y": 0}, PAIR.chargers[1]])
GREED = {"at_s": 10, "do": "misbehave", "chargers": ["b"], "strategy": "greedy", "for_s": 0.3}
OUTAGE = {"at_s": 16, "do": "broker_down"}


def test_a_refusal_opens_with_its_answers(visit):
    tab = visit(report("sim", PAIR, *scenario(GREED, OUTAGE, until_s=20)))
    lanes, details = map(tab.page.locator, (".timeline-lanes[data-drawn]", ".timeline-details"))
    half_way_px = (84 + lanes.bounding_box()["width"] - 18) / 2
    lanes.click(position={"x": half_way_px, "y": 55})  # under the lane of all
    expect(details).to_contain_text("Refused: a raise from")
    expect(details).to_contain_text("could not prove the limit at (")
    expect(details.locator("td", has_text=SCRIPT)).to_have_count(1)
    expect(tab.page.locator("#readout")).to_contain_text("At 10 s")
    tab.page.select_option(".timeline-kind", "granted")
    tab.page.get_by_role("button", name="Earlier").click()
    expect(details).to_contain_text("Granted: a raise")
    assert tab.errors == []


def test_the_last_of_a_hundred_lanes_can_be_opened_on_a_phone(visit):
    chargers = [{"id": f"c{n}", "x": 20 * n, "y": 0} for n in range(100)]
    tab = visit(report("sim", changed(PAIR, chargers=chargers, devices=chargers)), PHONE)
    lanes, frame = map(tab.page.locator, (".timeline-lanes[data-drawn]", ".timeline-frame"))
    frame.evaluate("(frame) => (frame.scrollTop = 1e6)")
    lanes.click(position={"x": 88, "y": lanes.bounding_box()["height"] - 11})
    expect(tab.page.locator(".timeline-details")).to_contain_text("c99 at")
    expect(tab.page.locator(".timeline-legend")).to_contain_text("all 100 lanes")
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert tab.errors == []


def test_a_report_works_inside_a_notebooks_page(visit):
    run = safewatt.simulate(PAIR, explain=True)  # within Playwright's event loop
    Path("notebook.html").write_text(f"<!doctype html><meta charset=utf-8>{run._repr_html_()}")
    tab = visit(Path("notebook.html").resolve())
    inside = tab.page.frame_locator("iframe")
    inside.get_by_role("button", name="Later").click()
    expect(inside.locator(".timeline-details")).to_contain_text("Granted")
    assert tab.errors == []
