import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from fishsweep.report.page import render_report
from tests.report.awkward import SWEEPS, TITLE, write_results

_QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    """Shared, so a test that changes it must work on a copy."""
    return write_results(tmp_path_factory.mktemp("author"))


@pytest.fixture(scope="session")
def report(results):
    return render_report(results, dict.fromkeys(SWEEPS, True), TITLE, threads=2)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=[*_QUIET.split(), "--disable-sync"])
        yield launched
        launched.close()
