import pytest

from tests.browser.chromium import chromium, console_errors


@pytest.fixture
def browser():
    """Whatever a test does, it must leave no error in the console."""
    driver = chromium()
    yield driver
    assert console_errors(driver) == []
