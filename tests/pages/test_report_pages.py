"""Reports in headless Chromium."""

import io
import time
from itertools import pairwise
from pathlib import Path

import pytest
from PIL import Image
from playwright.sync_api import expect

import safewatt
from browser import HOSTILE_NAMES, PHONE
from reports import CROWD, in_an_empty_folder, report, scenario  # noqa: F401
from safewatt.pages.map.data import map_data
from safewatt_model.site.generate import random_site
from support import EXAMPLES, changed, make_site, naive_exposure, transformed, varied_site

SCRIPT, FORMULA, TOPIC, FOLDER = HOSTILE_NAMES
# Every name is hostile, and every command can take it.
ZONE = {"x": 3, "y": 3, "radius": 1, "threshold": 1}
SITE = safewatt.Site.model_validate(
    {
        "name": SCRIPT,
        "limit": {"threshold": 1.5},
        "models": {SCRIPT: {"alpha": 100, "beta": 10, "range": 5}},
        "chargers": [
            {"id": name, "x": 2 * at, "y": 0, "model": SCRIPT}
            for at, name in enumerate(HOSTILE_NAMES)
        ],
        "devices": [
            {"id": name, "x": 2 * at, "y": 1, "energy": 2, "deadline_s": 9}
            for at, name in enumerate(HOSTILE_NAMES)
        ],
        "zones": [{"id": name} | ZONE for name in HOSTILE_NAMES],
    }
)
PAIR = changed(SITE, zones=[], chargers=SITE.chargers[:2])
CRASH = {"at_s": 1, "do": "crash", "chargers": [SCRIPT], "for_s": 1}


def details(tab):
    tab.map_picture()
    return tab.page.locator(".map-details").inner_text()


def colour_at(tab, across, down):
    tab.map_picture()
    read = """(canvas, [across, down]) => {
      const context = canvas.getContext("2d");
      return [...context.getImageData(across * canvas.width, down * canvas.height, 1, 1).data];
    }"""
    return tab.page.locator(".map-frame > canvas").evaluate(read, [across, down])[:3]


@pytest.mark.parametrize(
    ("arguments", "exit_code", "verdict"),
    [
        (["check", SITE], 1, "UNSAFE"),
        (["plan", SITE], 0, "Safe"),
        (["sim", SITE, "--scenario", "scenario.json"], 0, "Safe"),
        (["schedule", SITE], 0, "Safe"),
        (["place", PAIR, "--listed", "--chargers", 1], 0, "Safe"),
        (["place", EXAMPLES / "placement" / "park.toml"], 0, "Exposure not checked"),
        (["compare", PAIR, "--epsilon", 0.5], 0, "Safe"),
        (["campaign", PAIR, "--runs", 1], 0, "Passed"),
    ],
    ids=lambda each: each[0] if isinstance(each, list) else "",
)
def test_each_report_draws_offline_and_its_slider_changes_the_map(
    visit, arguments, exit_code, verdict
):
    scenario(CRASH)
    path = report(*arguments, exit_code=exit_code)
    tab = visit(path, PHONE)
    page, slider = tab.page, tab.page.locator("#slider")
    slider.fill("0")
    first = tab.map_picture()
    later = range(1, int(slider.get_attribute("max")) + 1)
    assert any(slider.fill(str(step)) or tab.map_picture() != first for step in later)
    assert page.locator(".verdict strong").inner_text() == verdict
    assert page.locator("h1").inner_text() in (SCRIPT, "Park")
    assert page.locator("img").count() == 0
    assert page.locator(".assumptions li").count() >= 3
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    assert (tab.requests, tab.errors) == ([path.as_uri()], [])


def test_names_stay_text_wherever_they_are_shown(visit):
    tab = visit(report("sim", SITE, *scenario(CRASH)))
    page, canvas = tab.page, tab.page.locator(".map-frame > canvas")
    for name in HOSTILE_NAMES:
        canvas.press("n")
        assert details(tab).startswith(f"Charger {name}\n")
        assert page.get_by_role("cell", name=name, exact=True).count() >= 3
    assert f"Model {SCRIPT}" in details(tab)
    assert f"Crash of {SCRIPT}" in page.locator("#readout").inner_text()
    assert page.title() == f"Safe: {SCRIPT}"
    assert (page.locator("img").count(), tab.errors) == (0, [])


def test_the_policy_lets_no_markup_and_no_request_through(visit):
    page = visit(report("plan", CROWD)).page
    with pytest.raises(Exception, match="TrustedHTML"):
        page.evaluate("document.body.innerHTML = '<b>'")
    assert page.evaluate("fetch('data:,').then(() => 'fetched', () => 'refused')") == "refused"


def test_the_page_works_out_the_same_exposure_as_python(visit):
    page = visit(report("plan", CROWD)).page
    sample = "([site, power, grid]) => [...new ExposureField(site).sample(power, grid)]"
    for seed in range(12):
        scale, shift = (1e-9, 5_400_000) if seed % 2 else (1, 0)
        site = transformed(varied_site(seed), scale, shift)
        if seed % 3:
            site = changed(
                site, models={k: m.model_dump() | {"keep_out": 1} for k, m in site.models.items()}
            )
        power = {charger.id: at / 5 for at, charger in enumerate(site.chargers)}
        x, y, step_m = shift / 10 - 2.003, shift + 8.007, 0.71
        grid = {"x": x, "y": y, "stepM": step_m, "columns": 15, "rows": 14}
        places = [
            (x + column * step_m, y - row * step_m) for row in range(14) for column in range(15)
        ]
        expected = [naive_exposure(site, power, *place) for place in places]
        found = page.evaluate(sample, [map_data(site), list(power.values()), grid])
        assert found == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_site_far_away_and_in_tiny_units_looks_the_same(visit):
    def picture(site):
        tab = visit(report("check", site, exit_code=1))
        tab.map_picture()
        shot = tab.page.locator(".map-frame > canvas").screenshot()
        return Image.open(io.BytesIO(shot)).convert("L").tobytes()

    site = varied_site(2)
    here, there = picture(site), picture(transformed(site, 1e-9, 5_400_000))
    assert len(set(here)) > 100
    assert sum(abs(a - b) > 8 for a, b in zip(here, there, strict=True)) < len(here) / 1000


def test_a_zone_is_coloured_against_its_own_limit(visit):
    zone = {"id": "left", "threshold": 0.3, "corners": [[-4, -4], [-1, -4], [-1, 4], [-4, 4]]}
    site = changed(make_site([(0, 0)], devices=[(4, 0)]), zones=[zone])
    tab = visit(report("check", site, exit_code=1))
    inside, outside = ([colour_at(tab, x + n / 500, 0.4) for n in range(5)] for x in (0.4, 0.6))
    assert [232, 84, 20] in inside
    assert all(blue > red for red, _, blue in outside)


def test_a_replay_follows_new_chargers_devices_and_limits(visit):
    events = [
        {"at_s": 2, "do": "join", "charger": {"id": "new", "x": 9, "y": 0}},
        {"at_s": 3, "do": "add_device", "device": {"id": "tag", "x": 9, "y": 1}},
        {"at_s": 4, "do": "remove_device", "devices": ["d1"]},
        {"at_s": 5, "do": "move_device", "device": {"id": "d2", "x": 4, "y": 4}},
        {"at_s": 6, "do": "set_limit", "threshold": 1.25},
        {"at_s": 7, "do": "retire", "chargers": ["a"]},
        {"at_s": 20, "do": "crash", "chargers": ["b"]},
    ]
    tab = visit(report("sim", CROWD, *scenario(*events)))
    site = tab.page.evaluate("pageData().then(({ replay }) => withSites(replay).at(-1).site)")
    assert [(d["id"], d["x"]) for d in site["devices"]] == [
        ("d0", 0),
        ("d2", 4),
        ("d3", 1),
        ("tag", 9),
    ]
    tab.page.locator(".map-frame > canvas").press("p")
    assert details(tab).startswith("Charger new\n100% of full power")
    legend = tab.page.locator(".map-legend").inner_text()
    assert ("of 1.25" in legend, "Crashed or retired" in legend) == (True, True)
    assert tab.page.locator(".chart .event").count() == 2 * len(events)


def test_mouse_and_keyboard_move_the_map_and_the_replay(visit):
    tab = visit(report("sim", CROWD))
    page, canvas = tab.page, tab.page.locator(".map-frame > canvas")
    pictures = [tab.map_picture()]
    for key in ("+", "ArrowLeft", "ArrowUp", "-"):
        canvas.press(key)
        pictures.append(tab.map_picture())
    canvas.drag_to(canvas, target_position={"x": 50, "y": 50})
    pictures.append(tab.map_picture())
    page.mouse.wheel(0, -100)
    pictures.append(tab.map_picture())
    assert len(set(pictures)) == len(pictures)
    page.get_by_role("button", name="Fit").press("Enter")
    assert tab.map_picture() == pictures[0]
    canvas.hover()
    assert details(tab).startswith("At (0.5, 0.5) m\nExposure 1.9")
    page.locator("#slider").press("Home")
    assert "Exposure 0, 0% of the limit" in details(tab)
    page.get_by_role("button", name="Play").press("Enter")
    expect(page.locator("#slider")).not_to_have_value("0", timeout=30_000)
    page.locator("#slider").press("Home")
    page.locator(".chart svg").first.click()
    assert page.locator("#slider").input_value() not in ("0", "1")


def test_a_tap_gives_details_and_a_pinch_zooms(visit_afresh):
    path = report("plan", make_site([(0, 0)], devices=[]))
    tab = visit_afresh(path.as_uri(), PHONE, has_touch=True)
    tab.map_picture()
    tab.page.locator(".map-frame > canvas").tap()
    assert details(tab).startswith("Charger a\n")
    box, scale = (tab.page.locator(name) for name in (".map-frame", ".map-scale"))
    before, middle = scale.inner_text(), box.bounding_box()["y"] + 150
    session = tab.page.context.new_cdp_session(tab.page)
    for kind, apart in (("touchStart", 20), ("touchMove", 60), ("touchMove", 120)):
        fingers = [{"x": 190 + side * apart, "y": middle} for side in (-1, 1)]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    tab.map_picture()
    assert float(scale.inner_text().split()[0]) < float(before.split()[0]) / 2


@pytest.mark.parametrize("image", ["floor.png", "floor.jpg", "floor.svg"])
def test_a_floor_plan_lies_where_the_site_says(visit, image):
    """Its top left quarter is black."""
    picture = Image.new("RGB", (40, 20), "white")
    picture.paste("black", (0, 0, 20, 10))
    if image.endswith("svg"):
        shapes = '<script>alert(1)</script><rect width="20" height="10"/>'
        Path(image).write_text(
            f'<svg xmlns="http://www.w3.org/2000/svg" width="40" height="20">{shapes}</svg>'
        )
    else:
        picture.save(image)
    floor_plan = {"image": image, "x": [-50, 50], "y": [-50, 50]}
    tab = visit(report("plan", changed(make_site([(0, 0)]), floor_plan=floor_plan)))
    given_up_s = time.monotonic() + 60
    while (corner := colour_at(tab, 0.3, 0.1)) == [255] * 3 and time.monotonic() < given_up_s:
        pass  # it is decoded in the background
    assert corner[0] < 128
    assert min(colour_at(tab, 0.7, 0.3) + colour_at(tab, 0.3, 0.7)) > 240
    assert tab.errors == []
    assert all(url.startswith("data:") for url in tab.requests[1:])


def test_the_colours_darken_steadily_for_every_kind_of_sight(visit_afresh):
    tab = visit_afresh(report("plan", CROWD).as_uri())
    tab.map_picture()
    session = tab.page.context.new_cdp_session(tab.page)
    for sight in ("none", "protanopia", "deuteranopia", "tritanopia", "achromatopsia"):
        session.send("Emulation.setEmulatedVisionDeficiency", {"type": sight})
        key = Image.open(io.BytesIO(tab.page.locator(".map-colours").screenshot())).convert("L")
        box, ramp = (
            tab.page.locator(name).bounding_box() for name in (".map-colours", ".map-ramp")
        )
        row = ramp["y"] - box["y"] + ramp["height"] / 2
        greys = [key.getpixel((3 + n * (ramp["width"] - 6) / 5, row)) for n in range(6)]
        assert all(lighter - darker >= 8 for lighter, darker in pairwise(greys)), sight
        stripes = [key.getpixel((key.width - n, row)) for n in range(5, 25)]
        assert max(stripes) - min(stripes) > 60, sight


def test_ten_thousand_chargers_fit_in_a_small_file_that_responds(visit):
    path = report("check", random_site(10_000, devices=1000), exit_code=1)
    tab = visit(path)
    before = tab.map_picture()
    tab.page.locator("#slider").fill("0")
    assert tab.map_picture() != before
    assert (path.stat().st_size < 1_000_000, tab.errors) == (True, [])
