import pytest

from browser import Browser


@pytest.fixture(scope="session")
def chromium(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("chromium")) as browser:
        yield browser


@pytest.fixture
def page(chromium):
    """Fails a test that leaves an error on the console, or asks anything of a second origin."""
    chromium.reset()
    yield chromium
    # That one is about the tests' own reading of pixels.
    assert [line for line in chromium.console() if "willReadFrequently" not in line] == []
    origins = {"/".join(url.split("/")[:3]) for url in chromium.requests()
               if not url.startswith(("about:", "chrome:", "data:"))}
    assert origins == {chromium.run("return location.origin")}
    chromium.run("localStorage.clear()")
