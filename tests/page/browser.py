"""Debian's Chromium, headless, on a daemon's page."""

import contextlib
import json
import os
import shutil
import urllib.parse
import urllib.request

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from harness.process import BIN, Process, clean_environment, free_port, wait_until

DESKTOP, PHONE = (1280, 800), (360, 740)

# Keeps each chart that the page makes, so that a test can ask what it holds.
WATCH_CHARTS = """
window.graphs = [];
let library;
Object.defineProperty(window, "Dygraph", {
  get: () => library,
  set(real) {
    library = new Proxy(real, {construct(_, words) {
      const graph = new real(...words);
      graphs.push([words[0], graph]);
      return graph;
    }});
  },
});
window.graphOf = (name) =>
  graphs.find(([e]) => e.isConnected && e.closest("figure").dataset.chart === name)?.[1];
"""


class Site:
    """Where a daemon is to serve its page."""

    def __init__(self, token=None):
        self.listen = f"127.0.0.1:{free_port()}"
        self.url = f"http://{self.listen}/"
        self.token = token

    def api(self, route, **parameters):
        request = urllib.request.Request(
            f"{self.url}api/v1/{route}?{urllib.parse.urlencode(parameters)}",
            headers={"Authorization": f"Bearer {self.token}"} if self.token else {})
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=60) as response:
            return json.load(response)

    def device(self, name):
        return self.api("fleet", device=name)["devices"][0]


@contextlib.contextmanager
def demo_site(folder):
    """The demo, once one of its batteries has overheated."""
    site = Site()
    command = [BIN / "gaugeway", "demo", "--data-dir", folder / "store",
               "--web-listen", site.listen]
    with Process(command, folder / "demo.log") as demo:
        demo.wait_for_log("Ctrl-C", timeout=180)
        wait_until(lambda: site.device("sim-overheating-tool")["alarms"], "an alarm", 120, 0.5)
        yield site


class Browser:
    def __init__(self, folder):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                     "disable-background-networking", "disable-component-update",
                     "disable-dev-shm-usage", "no-proxy-server", "hide-scrollbars",
                     "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                     f"user-data-dir={folder}"]:
            options.add_argument(f"--{flag}")
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
        options.ignore_local_proxy_environment_variables()
        service = Service(shutil.which("chromedriver"), env=clean_environment())
        self.driver = webdriver.Chrome(service=service, options=options)
        self.devtools("Page.addScriptToEvaluateOnNewDocument", source=WATCH_CHARTS)
        self.devtools("Emulation.setTimezoneOverride", timezoneId="UTC")
        self.devtools("Emulation.setLocaleOverride", locale="en-GB")
        self.reset()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.driver.quit()

    def reset(self):
        self.driver.get("about:blank")
        self.screen(DESKTOP)
        self.scheme("light")
        self._requests = []
        self.driver.get_log("performance")
        self.console()

    def devtools(self, command, **parameters):
        return self.driver.execute_cdp_cmd(command, parameters)

    def screen(self, size, scale=1):
        phone = size[0] < 600
        self.devtools("Emulation.setDeviceMetricsOverride", width=size[0], height=size[1],
                      deviceScaleFactor=scale, mobile=phone)
        self.devtools("Emulation.setTouchEmulationEnabled", enabled=phone, maxTouchPoints=2)

    def scheme(self, name):
        self.devtools("Emulation.setEmulatedMedia",
                      features=[{"name": "prefers-color-scheme", "value": name}])

    def open(self, site, route="", until="h1"):
        self.driver.get("about:blank")
        self.driver.get(f"{site.url}#/{route}")
        self.find(until)

    def open_device(self, site, name, query=""):
        """Returns once everything has loaded."""
        self.open(site, f"device/{urllib.parse.quote(name, safe='')}{query}")
        self.settle()
        self.wait(lambda: "Loading" not in self.text("main"), "the findings")

    def settle(self):
        self.find('#history[aria-busy="false"]')

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def wait(self, condition, what):
        return wait_until(condition, what, interval=0.05)

    def find(self, selector):
        return self.wait(lambda: self.driver.find_elements(By.CSS_SELECTOR, selector), selector)[0]

    def click(self, selector):
        self.find(selector).click()

    def texts(self, selector):
        """With plain spaces and minus signs."""
        found = self.run("return [...document.querySelectorAll(arguments[0])]"
                         ".map((element) => element.textContent)", selector)
        return [text.replace("\xa0", " ").replace("−", "-").strip() for text in found]

    def text(self, selector):
        return " ".join(self.texts(selector))

    def wait_for_text(self, selector, text):
        self.wait(lambda: text in self.text(selector), f"{text!r} in {selector}")

    def graph(self, name):
        """A chart's span and rows, as the library has them."""
        return self.run("const graph = graphOf(arguments[0]);"
                        "return {span: graph.xAxisRange(), rows: graph.file_}", name)

    def pixel(self, name, x, y):
        """[red, green, blue, alpha] of what a chart has drawn at a point of its data."""
        return self.run("""const [name, x, y] = arguments, graph = graphOf(name);
            const at = graph.toDomCoords(x, y).map(Math.round);
            return [...graph.hidden_ctx_.getImageData(...at, 1, 1).data]""", name, x, y)

    def place(self, name, share):
        """Scrolls to a chart, and returns the point that is this far along its x axis."""
        return self.run("""const [name, share] = arguments, area = graphOf(name).getArea();
            const plot = document.querySelector(`[data-chart="${name}"] .plot`);
            plot.scrollIntoView({block: "center"});
            const box = plot.getBoundingClientRect();
            return {x: box.left + area.x + share * area.w, y: box.top + area.h / 2}""", name, share)

    def overflow_px(self):
        return self.run("const page = document.documentElement;"
                        "return page.scrollWidth - page.clientWidth")

    def requests(self):
        """The address of each request since the reset."""
        for entry in self.driver.get_log("performance"):
            event = json.loads(entry["message"])["message"]
            if event["method"] == "Network.requestWillBeSent":
                self._requests.append(event["params"]["request"]["url"])
        return list(self._requests)

    def console(self):
        """Errors and warnings since the last call, breaches of the content policy among them."""
        return [entry["message"] for entry in self.driver.get_log("browser")
                if entry["level"] in ("SEVERE", "WARNING")]
