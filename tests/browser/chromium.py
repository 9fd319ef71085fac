"""One headless Chromium for all the tests of a process, in whichever folder they are."""

import atexit
import os
import shutil
from functools import cache

import pytest

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]


def chromium():
    """Selenium's driver, on a blank page and with an empty console. Skips where there is none."""
    driver = _started()
    driver.get("about:blank")
    console_errors(driver)
    return driver


def console_errors(driver):
    """The errors and warnings since the last call."""
    return [each["message"] for each in driver.get_log("browser") if each["level"] != "INFO"]


@cache
def _started():
    webdriver = pytest.importorskip("selenium.webdriver")
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not browser or not driver:
        pytest.skip("no browser on PATH: install Debian's chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0  # it refuses to start otherwise
    for flag in [*FLAGS, "--window-size=1280,940", *(["--no-sandbox"] if as_root else [])]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # With the driver's path given, Selenium downloads nothing and reports to nobody.
    started = webdriver.Chrome(options, webdriver.ChromeService(driver))
    atexit.register(started.quit)
    return started
