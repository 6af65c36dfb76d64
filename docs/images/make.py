"""Remake report.png from a run of the example office. It needs Playwright and Chromium."""

import io
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

_HERE = Path(__file__).resolve().parent
_EXAMPLES = _HERE.parent.parent / "examples"
_SITE, _SCENARIO = _EXAMPLES / "office" / "site.toml", _EXAMPLES / "scenarios" / "bad-day.toml"
_SHOWN_S = 15  # when three chargers are down, and others are split off


def screenshot(report: Path) -> Image.Image:
    """Return the page from its top to the end of the replay."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1120, "height": 720})
        page.goto(report.as_uri())
        page.wait_for_selector(".map[data-drawn]")
        steps = page.evaluate("pageData().then((data) => data.replay.steps)")
        page.locator("#slider").fill(str(sum(step["at_s"] <= _SHOWN_S for step in steps) - 1))
        page.locator("#slider").blur()
        page.get_by_text("Crashed").wait_for()
        bottom = page.evaluate("replay.offsetTop + replay.offsetHeight + 12")
        clip = {"x": 0, "y": 0, "width": 1120, "height": bottom}
        return Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True)))


def main() -> None:
    with TemporaryDirectory() as folder:
        report = Path(folder, "report.html")
        arguments = ["sim", _SITE, "--scenario", _SCENARIO, "--report", report]
        subprocess.run([sys.executable, "-m", "safewatt", *arguments], check=True)
        picture = screenshot(report)
    picture.convert("RGB").save(_HERE / "report.png", optimize=True)


if __name__ == "__main__":
    main()
