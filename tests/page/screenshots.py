"""Pictures of the demo's page. From the top of the checkout, after a build:

    PYTHONPATH=tests /usr/bin/python3 tests/page/screenshots.py docs/images
"""

import sys
import tempfile
from pathlib import Path

from browser import Browser, demo_site

# A build machine's clock is often not synchronised, which says nothing about the demo.
HIDE_CLOCK = """const sheet = new CSSStyleSheet();
    sheet.replaceSync("[data-source=clock] { display: none }" +
                      ".notices:has(> [data-source=clock]:only-child) { display: none }");
    document.adoptedStyleSheets = [sheet]"""


def main(folder):
    with tempfile.TemporaryDirectory() as scratch, demo_site(Path(scratch)) as site, \
            Browser(Path(scratch) / "chromium") as page:
        page.screen((1240, 800))
        page.open(site)
        page.run(HIDE_CLOCK)
        page.screen((1240, page.run("return document.documentElement.scrollHeight")))
        page.driver.save_screenshot(str(folder / "page.png"))

        page.screen((1240, 1280))
        page.scheme("dark")
        page.open_device(site, "sim-midlife-solar-light")
        page.run(HIDE_CLOCK)
        page.driver.save_screenshot(str(folder / "page-device.png"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
