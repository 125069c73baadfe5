"""The page in Chromium, when names are hostile, data is missing or the daemon is away."""

from urllib.parse import quote

import pytest
from selenium.webdriver.common.keys import Keys

from browser import PHONE, Site
from harness.gateway import Gateway, cli
from harness.process import wait_until
from harness.sim import Simulator

NO_BUS = "unix:path=/nonexistent/bus"
MARKUP = '<img src=x onerror=alert(1)>"\'&amp;#?/%\n'
IMPORTED = "<b>W</b>" + "W" * 34 + "#?&%"
TOKEN = "correct-horse-battery-staple"
CELLS = 52


def load(folder, name, text, *flags):
    (folder / "log.csv").write_text(text)
    done = cli("import", folder / "log.csv", "--device", name, "--data-dir", folder / "store",
               *flags)
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """Cells that are known by their cycles, a log with a gap, and one live device."""
    folder = tmp_path_factory.mktemp("fleet")
    for cell in range(1, CELLS + 1):
        rows = "".join(f"{n},{1000 - n * cell / 4}\n" for n in range(1, 21))
        load(folder, f"cell{cell}", "cycle,capacity_mah\n" + rows, "--rated-mah", "1000")
    rows = "".join(f"{second},3.7\n" for second in [*range(0, 600, 10), *range(7200, 7800, 10)])
    load(folder, IMPORTED, "time_s,voltage_v\n" + rows, "--start", "2024-05-01")
    site = Site()
    with Simulator(folder, "--device", f"name={quote(MARKUP, safe='')},interval=200") as sim, \
            Gateway(folder, sim.bus_address, "--web-listen", site.listen) as gateway:
        wait_until(lambda: len(site.api("fleet")["devices"]) == CELLS + 2, "the live device")
        site.live = next(d["device"] for d in site.api("fleet")["devices"] if "img" in d["device"])
        site.sim, site.gateway = sim, gateway
        yield site


def test_names_with_markup_stay_text_and_their_links_work(page, fleet):
    page.screen(PHONE)
    assert fleet.live.startswith(MARKUP[:-1])
    for name in fleet.live, IMPORTED:
        page.open(fleet, f"?q={quote(name[:8], safe='')}")
        assert page.texts("tbody .name a") == [name]
        assert page.texts("main img, main b") == [] and page.overflow_px() == 0
        page.click("tbody .name a")
        page.settle()
        assert page.text("h1 bdi") == name and page.driver.title == f"{name} · Gaugeway"
        assert page.texts("main img, main b") == [] and page.overflow_px() == 0


def test_a_name_in_the_address_that_no_device_has_stays_text(page, fleet):
    page.open(fleet, "device/" + quote("<img src=x>"))
    assert page.text("h1") == "No such device" and page.text("main bdi") == "<img src=x>"
    assert all("404" in line for line in page.console())


def test_a_large_fleet_is_paged_filtered_and_sorted(page, fleet):
    page.open(fleet)
    ranked = [device["device"] for device in fleet.api("fleet")["devices"]]
    assert page.text("h1") == f"Replace cell{CELLS} now"
    assert page.texts("tbody .name a") == ranked[:50]
    page.click("[data-more]")
    assert page.texts("tbody .name a") == ranked

    page.find("#fleet input").send_keys("CELL1")
    page.click('[data-sort="name"]')
    assert page.texts("tbody .name a") == ["cell1", *(f"cell{n}" for n in range(10, 20))]
    assert page.text("#fleet [role=status]") == f"11 of {CELLS + 2} match."
    page.click('[data-sort="health"]')
    page.driver.refresh()
    page.find("tbody")
    assert page.texts("tbody .name a") == [*(f"cell{n}" for n in range(19, 9, -1)), "cell1"]

    page.open(fleet, "?sort=-voltage")
    assert page.texts("tbody .name a")[:2] == [fleet.live, IMPORTED]


def test_a_table_of_cycles_has_a_forecast_but_no_date(page, fleet):
    page.open_device(fleet, "cell25")
    life = fleet.device("cell25")["life"]
    assert page.text("#answer h2") == f"Replace it in about {life['remaining_cycles']} cycles"
    assert page.text("#fade .readout").startswith("Ends near cycle")


def test_an_old_log_shows_its_age_its_gap_and_what_a_forecast_needs(page, fleet):
    page.open_device(fleet, IMPORTED)
    assert page.text("#live.stale h2") == "Last known values" and "days ago" in page.text("#live")
    assert fleet.device(IMPORTED)["life"]["needs"] in page.text("#answer")
    start = fleet.api("samples", device=IMPORTED)["first_ms"]
    drawn = [any(page.pixel("voltage_v", start + second * 1000, volts)[2] in range(150, 230)
                 for volts in (3.6996, 3.7, 3.7004)) for second in (300, 3600, 7500)]
    assert drawn == [True, False, True]


def test_live_values_follow_the_device_and_turn_old_while_the_daemon_is_away(page, fleet):
    def shows_the_newest():
        live = fleet.device(fleet.live)["live"]
        shown = [text.replace(",", "") for text in page.texts("#live .value")]
        return shown[1] == f"{live['voltage_v']:.3f} V" and \
            [float(shown[0][:-1]), float(shown[2][:-3]), float(shown[3][:-3])] == pytest.approx(
                [live["soc_pct"], live["current_ma"], live["temperature_c"]], abs=0.51)

    page.open_device(fleet, fleet.live)
    fleet.sim.command("pause 1")
    page.wait(shows_the_newest, "the API's values")
    fleet.sim.command("resume 1")
    page.wait_for_text("#live h2", "Now")
    assert page.text("#trouble") == ""

    assert fleet.gateway.stop() == 0
    try:
        page.wait_for_text("#trouble", "no longer current")
        assert page.text("#live.stale h2") == "Last known values"
        age = page.text("#live .dot")
        page.wait(lambda: page.text("#live .dot") != age, "the age to grow")
    finally:
        fleet.gateway.start()
    page.wait_for_text("#live h2", "Now")
    assert page.text("#trouble") == ""
    assert all("Failed to load resource" in line for line in page.console())


def test_a_refresh_keeps_the_focus(page, fleet):
    page.open(fleet, "?q=img")
    link = page.find("tbody .name a")
    link.send_keys(Keys.SHIFT)
    page.wait(lambda: sum("/fleet" in url for url in page.requests()) >= 2, "a refresh")
    before = page.text("tbody tr")
    page.wait(lambda: page.text("tbody tr") != before, "new values")
    assert page.driver.switch_to.active_element == link


def test_a_bank_shows_its_totals(page, tmp_path):
    site = Site()
    with Simulator(tmp_path, "--device", "bank,history=65536,past=1000") as sim, \
            Gateway(tmp_path, sim.bus_address, "--web-listen", site.listen):
        bank = wait_until(lambda: [d for d in site.api("fleet")["devices"] if d["totals"]],
                          "totals", 90)[0]
        page.open(site, f"device/{bank['address']}", until="#totals")
        shown = dict(zip(page.texts("#totals dt"), page.texts("#totals dd")))
        discharged_wh = bank["totals"]["discharged_wh"]
        assert discharged_wh > 50
        assert float(shown["Discharged"].removesuffix(" Wh")) == pytest.approx(discharged_wh, abs=9)
    assert all("Failed to load resource" in line for line in page.console())


def test_the_token_is_asked_for_and_an_empty_gateway_says_what_is_wrong(page, tmp_path):
    site = Site(TOKEN)
    with Gateway(tmp_path, NO_BUS, "--web-listen", site.listen, "--web-token", TOKEN):
        page.open(site, until="#token")
        assert "refused" not in page.text("main")
        page.driver.switch_to.active_element.send_keys("not-the-token", Keys.ENTER)
        page.wait_for_text("main", "That token was refused.")
        page.find("#token").send_keys(TOKEN, Keys.ENTER)
        page.wait_for_text("h1", "No batteries yet")
        problems = wait_until(lambda: site.api("fleet")["gateway"]["problems"], "a problem")
        page.wait_for_text(".notices", problems[0]["message"][1:])

        page.open(site, until="#forget:not([hidden])")
        assert page.text("h1") == "No batteries yet"
        page.click("#forget")
        page.find("#token")
        assert page.run("return localStorage.length") == 0
    assert not any(TOKEN in url for url in page.requests())
    assert all("Failed to load resource" in line for line in page.console())
