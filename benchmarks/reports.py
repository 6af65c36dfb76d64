"""How large the given reports are, and how soon they respond in headless Chromium."""

import shutil
import sys
from pathlib import Path
from statistics import median

from playwright.sync_api import Page, sync_playwright

_TRIALS = 15

# Reading a pixel back makes the browser finish its drawing, which it could otherwise put off.
_DRAWN = """
  window.drawn = () => new Promise((done) => new MutationObserver((_, observer) => {
    observer.disconnect();
    document.querySelector(".map-frame > canvas").getContext("2d").getImageData(0, 0, 1, 1);
    done(performance.now());
  }).observe(document, { subtree: true, attributeFilter: ["data-drawn"] }));
  window.firstDrawn = drawn();
"""
_SLIDE = """
  slider.value = (slider.valueAsNumber + Math.ceil(slider.max / 7)) % (Number(slider.max) + 1);
  slider.dispatchEvent(new Event("input"));
"""
_ZOOM = """document.querySelector(".map-buttons button").click();"""


def milliseconds(page: Page, action: str) -> str:
    timed = f"async () => {{ const at = performance.now(); {action} return await drawn() - at; }}"
    times_ms = [page.evaluate(timed) for _ in range(_TRIALS)]
    return f"{median(times_ms):.0f} ms, at most {max(times_ms):.0f}"


def main(paths: list[str]) -> None:
    print("| Report | Size | First drawn | A step of the slider | A step of zoom |")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for path in map(Path, paths):
            page = browser.new_page(viewport={"width": 1280, "height": 900})
            page.add_init_script(_DRAWN)
            page.goto(path.resolve().as_uri())
            first_s = page.evaluate("firstDrawn") / 1000
            print(
                f"| {path.stem} | {path.stat().st_size / 1e6:.2f} MB | {first_s:.1f} s "
                f"| {milliseconds(page, _SLIDE)} | {milliseconds(page, _ZOOM)} |"
            )
            page.close()


if __name__ == "__main__":
    main(sys.argv[1:])
