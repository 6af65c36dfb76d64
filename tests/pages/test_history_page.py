"""A history's report in headless Chromium, and the command's bad input."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

import pytest
from playwright.sync_api import expect

from browser import HOSTILE_NAMES, PHONE
from histories import at_us, record
from reports import in_an_empty_folder, replay_in, report, run, verdict_in  # noqa: F401
from safewatt_agent import RELEASE
from safewatt_model.inputs.errors import InputError
from support import changed, square

SCRIPT = HOSTILE_NAMES[0]


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    path, site = tmp_path_factory.mktemp("history") / "history.sqlite", square()
    chargers = (site.chargers[0].model_copy(update={"id": SCRIPT}), *site.chargers[1:])
    events = (
        {"at_s": 20, "do": "crash", "chargers": [SCRIPT], "for_s": 20},
        {"at_s": 60, "do": "set_limit", "threshold": 20},
    )
    with ThreadPoolExecutor(1) as thread:  # Playwright may hold this one's loop
        site = changed(site, name=SCRIPT, chargers=chargers)
        thread.submit(record, path, site, 90, *events).result()
    return path


def when(time_s):
    return datetime.fromtimestamp(at_us(time_s) / 1e6, UTC).isoformat()


def test_it_shows_gaps_as_gaps_and_says_what_it_rests_on(history, visit):
    path = report("history", history, "--since", when(10), exit_code=1)
    tab, steps = visit(path), replay_in(path)["steps"]
    expect(tab.page.locator("h1")).to_have_text(SCRIPT)
    expect(tab.page.locator(".verdict")).to_contain_text("except in 2 gaps")
    for words in ("2023-11-1", RELEASE, "were not measured", f"{SCRIPT} had no known level"):
        expect(tab.page.locator("main")).to_contain_text(words)
    expect(tab.page.locator(".assumptions")).to_contain_text(["The limit is 20,"])
    expect(tab.page.locator(".assumptions")).to_contain_text([": The limit is 40,"])
    for line in tab.page.locator(".chart path.line").all():
        assert line.get_attribute("d").count("M") == 3  # it breaks at each gap

    proved = tab.map_picture()
    silent = next(n for n, step in enumerate(steps) if step["states"])
    tab.page.locator("#slider").fill(str(silent))
    expect(tab.page.locator("#readout")).to_contain_text("A gap")
    expect(tab.page.locator("#readout")).not_to_contain_text("peak")
    assert (tab.map_picture() != proved, tab.errors, len(tab.requests)) == (True, [], 1)
    assert visit(path, PHONE).page.evaluate("document.documentElement.scrollWidth") == 375


def test_only_a_span_with_no_gap_is_called_safe(history):
    path = report("history", history, "--since", when(45), "--until", when(55))
    assert verdict_in(path)[:2] == ("safe", "Safe")
    assert run("history", history, "--since", when(70)).splitlines()[-1].startswith("SAFE: ")
    for span in (["--until", when(-5)], ["--since", when(500)]):
        path = report("history", history, *span, exit_code=1)
        assert "nothing is proved for any of this time" in verdict_in(path)[2]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--since", "last night"], "is not a time"),
        (["--since", "12"], "is not a time"),
        (["--until", "1e99 d"], "is not a time"),
        (["--since", "1h", "--until", "2 h ago"], "must be before --until"),
        (["--csv", "out", "--report", "out"], "give each its own"),
        (["--csv", "missing/out"], "cannot be written"),
    ],
)
def test_bad_options_are_named(history, options, words):
    with pytest.raises(InputError, match=words):
        run("history", history, *options)
    assert list(Path().iterdir()) == []


def test_it_never_writes_over_the_history_nor_makes_one(history):
    with pytest.raises(InputError, match="the fleet's own files"):
        run("history", history, "--csv", history)
    with pytest.raises(InputError, match="holds no fleet"):
        run("history", ".")
