"""A real browser, in which to open a result's page."""

import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

PHONE = {"viewport": {"width": 390, "height": 740}, "is_mobile": True, "has_touch": True}


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="the page needs playwright")
    with playwright.sync_playwright() as started:
        own = started.chromium.executable_path
        path = shutil.which("chromium") or shutil.which("chromium-browser") or own
        if not Path(path).exists():
            pytest.skip("the page is not tested in a browser: install Chromium")
        launched = started.chromium.launch(
            executable_path=path, args=["--disable-smooth-scrolling"]
        )
        yield launched
        launched.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Open a page, or a result's; it must raise no error or dialog, and ask for nothing else."""

    @contextmanager
    def open_page(path, *, on_phone=False):
        if not isinstance(result := path, Path):
            result.to_html(path := tmp_path / "report.html")
        page, faults, requests = browser.new_page(**(PHONE if on_phone else {})), [], []
        page.set_default_timeout(120_000)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        yield page
        assert (faults, requests) == ([], [path.as_uri()])
        page.close()

    return open_page
