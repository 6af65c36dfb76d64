"""What a report says, and what writing it may and may not do."""

import html
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from PIL import Image

import safewatt
from broken_guards import AnswersWithLevelAlone, an_unsafe_seed
from reports import (  # noqa: F401
    CROWD,
    in_an_empty_folder,
    replay_in,
    report,
    run,
    saved,
    scenario,
    verdict_in,
)
from safewatt.pages.report import faults, playback, traces, words
from safewatt_agent import core
from safewatt_agent.guard import proof
from safewatt_model.inputs.errors import InputError
from safewatt_sim.scenarios.file import EVENT_KEYS
from support import ROOT, changed, command, events_in, make_site

COMMANDS = ["check", "plan", "sim", "schedule", "place", "compare", "campaign"]
PLAN = {"image": "floor.png", "x": [0, 2], "y": [0, 1]}
REAL = {
    "limit": {"standard": "fcc-public", "heights": [0, 2]},
    "models": {"default": {"eirp": "3 W", "frequency": "915 MHz", "beamwidth": 60}},
    "chargers": [{"id": "a", "x": 0, "y": 0, "z": 2.15}],
    "devices": [{"id": "tag", "x": 3, "y": 0, "z": 1, "useful_power": "5 mW"}],
}


@pytest.fixture
def no_work(monkeypatch):
    """Every command's work starts by making a Field."""
    monkeypatch.setattr("safewatt_model.field.Field.__init__", lambda *_: pytest.fail("it began"))


def powers_in(steps):
    power = {}
    for step in steps:
        power |= dict(step["changes"])
        yield {charger.id: power.get(at, 0) for at, charger in enumerate(CROWD.chargers)}


def test_a_report_changes_neither_the_result_nor_the_trace():
    plain = run("sim", CROWD, "--json", "--trace", "plain")
    assert run("sim", CROWD, "--json", "--trace", "traced", "--report", "report.html") == plain
    assert Path("traced").read_bytes() == Path("plain").read_bytes()
    assert len(replay_in(report("sim", CROWD, "--trace", os.devnull))["steps"]) > 4


def test_each_step_of_a_run_is_its_trace_with_a_proved_peak():
    cut = {"at_s": 3, "do": "power_cut", "chargers": ["b"], "for_s": 2}
    replay = replay_in(report("sim", CROWD, *scenario(cut), "--trace", "trace"))
    steps, events = replay["steps"], events_in(Path("trace"))
    assert {event["t"] for event in events} <= {step["at_s"] for step in steps}
    for step, power in zip(steps, powers_in(steps), strict=True):
        traced = {each["charger"]: each["power"] for each in events if each["t"] <= step["at_s"]}
        result = safewatt.check(CROWD, power)
        assert power == dict.fromkeys(power, 0) | traced
        assert (step["gain"], step["peak"]) == (result.utility, result.peak)
        assert ("1" in step["states"]) == (3 <= step["at_s"] < 5)
    assert replay["events"] == [{"at_s": 3, "end_s": 5, "text": "Power cut at b"}]
    assert replay["is_unbroken"]


def test_a_long_run_claims_a_peak_only_where_it_proved_one(monkeypatch):
    monkeypatch.setattr(traces, "_MOST_STEPS", 5)
    monkeypatch.setattr(playback, "_CHARGERS_PROVED", 0)
    monkeypatch.setattr(playback, "_LEAST_PROOFS", 3)
    final = json.loads(run("sim", CROWD, "--json", "--report", "report.html"))
    replay = replay_in(Path("report.html"))
    assert ["peak" in step for step in replay["steps"]] == [True, False, True, False, True]
    assert list(powers_in(replay["steps"]))[-1] == final["power"]
    assert not replay["is_unbroken"]
    assert "say nothing of the time between" in Path("report.html").read_text(encoding="utf-8")


def test_a_limit_that_is_not_yet_confirmed_is_neither_safe_nor_a_breach():
    deaf = {"at_s": 3, "do": "partition", "chargers": ["a", "b", "c", "d"]}
    stricter = {"at_s": 4, "do": "set_limit", "threshold": 1}
    path = report("sim", CROWD, *scenario(deaf, stricter, until_s=6), exit_code=1)
    assert verdict_in(path)[:2] == ("warning", "New limit not confirmed")
    steps = replay_in(path)["steps"]
    assert {(step["at_s"] >= 4, step["tone"]) for step in steps} == {
        (False, "safe"),
        (True, "warning"),
    }


def test_a_run_names_the_chargers_that_were_held_back_and_why(monkeypatch):
    monkeypatch.setattr(proof, "MAX_BOXES", 0)
    printed = run("sim", CROWD, *scenario(until_s=5), "--json", "--report", "report.html")
    held_back = json.loads(printed)["held_back"]
    page = html.unescape(Path("report.html").read_text(encoding="utf-8"))
    assert f"<dt>Held back</dt><dd>{len(held_back)}</dd>" in page
    assert all(f"<td>{charger}</td><td>{why}</td>" in page for charger, why in held_back.items())


def test_an_unsafe_campaign_opens_at_its_breach(monkeypatch):
    monkeypatch.setattr(core, "Guard", AnswersWithLevelAlone)
    monkeypatch.setattr("safewatt.commands.testing._MOST_SHRUNK", 0)
    monkeypatch.setattr(traces, "_MOST_STEPS", 2)
    seed = an_unsafe_seed(CROWD)
    path = report("campaign", CROWD, "--runs", 1, "--seed", seed, exit_code=1)
    replay = replay_in(path)
    assert verdict_in(path)[:2] == ("unsafe", "Unsafe")
    breach = replay["steps"][replay["opening"]]
    assert (breach["tone"], breach["peaks"][0]["is_over"]) == ("unsafe", True)
    path = report(
        "sim", CROWD, "--scenario", f"failures/seed-{seed}.toml", "--seed", seed, exit_code=1
    )
    assert verdict_in(path)[2].startswith(f"At {words.seconds(breach['at_s'])} exposure went over")


def test_an_interrupted_campaign_still_has_a_report(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("safewatt_sim.campaign.runner.run_trial", interrupt)
    assert verdict_in(report("campaign", CROWD, exit_code=130))[:2] == ("warning", "Interrupted")


@pytest.mark.parametrize("levels", [None, 5])
def test_an_unsafe_check_names_the_zone_and_shows_a_dimming_that_is_safe(levels):
    zone = {"id": "cot", "x": 1, "y": 0, "threshold": 0.5}
    path = report("check", changed(make_site([(0, 0)], levels=levels), zones=[zone]), exit_code=1)
    assert verdict_in(path)[2].endswith("exposure is over the limit of the zone cot.")
    _, dimmed, checked = replay_in(path)["steps"]
    assert (dimmed["tone"], checked["tone"]) == ("safe", "unsafe")
    assert dimmed["gain"] == pytest.approx(0.5 if levels else 0.5 * 1.1**2, rel=0.002)


def test_real_units_and_the_standard_are_named():
    path = report("plan", safewatt.Site.model_validate(REAL))
    assert "6.1 W/m² from FCC 47 CFR 1.1310 (public)" in verdict_in(path)[2]
    assert "3 W EIRP at 915 MHz" in path.read_text(encoding="utf-8")
    assert replay_in(path)["steps"][0]["site"]["values"]["devices"][0]["useful_power"] == 0.005


def test_a_run_in_real_units_is_replayed_as_the_referee_saw_it():
    """A newcomer adds to the background from the start, and a margin divides a new limit."""
    site = safewatt.Site.model_validate(REAL | {"limit": REAL["limit"] | {"margin": 2}})
    events = scenario(
        {"at_s": 2, "do": "join", "charger": {"id": "b", "x": 1, "y": 0, "z": 2.15}},
        {"at_s": 6, "do": "set_limit", "threshold": "2 W/m2"},
    )
    final = json.loads(run("sim", site, *events, "--json", "--report", "report.html"))
    replay = replay_in(Path("report.html"))
    assert replay["steps"][-1]["peak"] == final["peak"]
    assert replay["events"][-1]["text"] == "The limit becomes 1 W/m²"


def test_rounding_never_hides_which_side_of_the_limit_a_peak_is_on():
    assert list(map(words.percent, (0.999999, 1, 1.000001))) == ["99.99%", "100%", "100.01%"]


def test_every_event_has_words():
    assert faults._PHRASES.keys() == EVENT_KEYS.keys()


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.parametrize(
    "path", ["nowhere/report.html", ".", "site.json", "devices.csv", "floor.png"]
)
def test_a_bad_path_is_refused_before_the_work(name, path, no_work):
    document = changed(CROWD, floor_plan=PLAN).model_dump() | {"devices": "devices.csv"}
    Path("site.json").write_text(json.dumps(document))
    Path("devices.csv").write_text("id,x,y\ntag,0,0\n")
    Image.new("L", (2, 2)).save("floor.png")
    before = {each: each.read_bytes() for each in Path().iterdir()}
    with pytest.raises(InputError, match=r"cannot be written|is an input"):
        run(name, "site.json", "--report", path)
    assert {each: each.read_bytes() for each in Path().iterdir()} == before


@pytest.mark.parametrize(("name", "flag"), [("sim", "--trace"), ("place", "--out")])
def test_two_outputs_cannot_share_a_file(name, flag, no_work):
    with pytest.raises(InputError, match="another file of this command"):
        run(name, CROWD, flag, "out", "--report", "./out")


@pytest.mark.parametrize(
    ("image", "content", "cause"),
    [
        ("other.png", None, "does not exist"),
        ("floor.png", b"id,x,y\n", "cannot be read as a picture"),
        ("floor.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "cannot be read as a picture"),
        ("floor.svg", b"<html></html>", "cannot be read as SVG"),
        ("floor.svg", b'<svg xmlns="http://www.w3.org/2000/svg"/>', "has no viewBox"),
    ],
)
def test_a_bad_floor_plan_is_refused_before_the_work(image, content, cause, no_work):
    if content:
        Path(image).write_bytes(content)
    with pytest.raises(InputError, match=f"site.json: floor_plan, image: '{image}' {cause}"):
        report("sim", changed(CROWD, floor_plan=PLAN | {"image": image}))


def test_bad_input_exits_2_and_keeps_the_last_report():
    Path("report.html").write_text("the last one")
    done = command("plan", saved(CROWD), "--method", "none", "--report", "report.html")
    assert (done.returncode, Path("report.html").read_text()) == (2, "the last one")


def test_a_placed_site_in_another_folder_keeps_its_floor_plan():
    Path("new").mkdir()
    run("place", changed(CROWD, floor_plan=PLAN), "--listed", "--out", "new/site.toml")
    assert safewatt.load_site("new/site.toml").floor_plan.image == "../floor.png"


def test_the_wheel_holds_every_file_of_the_pages(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    pages = (ROOT / "cli" / "safewatt" / "pages").rglob("*")
    assets = {
        p.relative_to(ROOT / "cli").as_posix()
        for p in pages
        if p.suffix in (".js", ".css", ".html")
    }
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert "safewatt/pages/map/map.js" in assets <= set(wheel.namelist())
