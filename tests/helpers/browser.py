"""Pages in headless Chromium. A test module imports the fixtures that it uses."""

import hashlib
from dataclasses import dataclass, field

import pytest
from playwright.sync_api import Page, sync_playwright

DESKTOP = {"width": 1280, "height": 900}
PHONE = {"width": 375, "height": 740}
HOSTILE_NAMES = ["</script><img src=x onerror=alert(1)>", "=1+1", "a/#", "../x"]


@dataclass
class Tab:
    page: Page
    requests: list[str] = field(default_factory=list)  # every URL asked for, the page's own first
    errors: list[str] = field(default_factory=list)  # of the console, uncaught, and dialogs

    def go(self, url):
        self.requests.clear()
        self.errors.clear()
        self.page.goto(url)
        return self

    def map_picture(self):
        """Return a digest of the map's pixels, once what is due has been drawn."""
        self.page.wait_for_selector(".map[data-drawn]")
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        pixels = self.page.locator(".map-frame > canvas").evaluate("(canvas) => canvas.toDataURL()")
        return hashlib.sha256(pixels.encode()).hexdigest()


# Playwright holds the thread's event loop while it is open, so it must not outlast a module. For
# the same reason, a test in such a module runs asyncio code in another thread or process.
@pytest.fixture(scope="module")
def browser(chromium_program):
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=chromium_program)
        yield chromium
        chromium.close()


@pytest.fixture
def visit_afresh(browser):
    """A function that opens a URL in a fresh profile, and returns its Tab."""
    contexts = []

    def open_tab(address, viewport=DESKTOP, **options):
        contexts.append(browser.new_context(viewport=viewport, **options))
        return _watched(contexts[-1].new_page()).go(address)

    yield open_tab
    for context in contexts:
        context.close()


@pytest.fixture(scope="module")
def visit(browser):
    """A function that opens a file, offline. It has one Tab, since each costs a process."""
    tab = _watched(browser.new_page(offline=True))

    def open_file(path, viewport=DESKTOP):
        tab.page.mouse.move(0, 0)
        tab.page.set_viewport_size(viewport)
        return tab.go(path.as_uri())

    return open_file


def _watched(page):
    tab = Tab(page)
    page.on("request", lambda request: tab.requests.append(request.url))
    page.on("console", lambda said: said.type == "error" and tab.errors.append(said.text))
    page.on("pageerror", lambda error: tab.errors.append(str(error)))
    page.on("dialog", lambda dialog: (tab.errors.append(dialog.message), dialog.dismiss()))
    return tab
