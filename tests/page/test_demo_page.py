"""The page in Chromium, against the demo and its API."""

import re
from datetime import datetime

import pytest
from selenium.webdriver.common.keys import Keys

from browser import PHONE, demo_site

WORN, HOT, MIDLIFE = "sim-worn-drone-pack", "sim-overheating-tool", "sim-midlife-solar-light"
HOUR_MS = 3600_000


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with demo_site(tmp_path_factory.mktemp("demo")) as demo:
        yield demo


def figure(text):
    return float(re.search(r"-?[\d.]+", text.replace(",", "")).group())


def is_day(text, time):
    """Whether `text` starts with that day. September is "Sept"."""
    return re.match(f"{datetime.fromisoformat(time):%-d %b\\w? %Y}", text)


def width_ms(page):
    start, end = page.graph("voltage_v")["span"]
    return end - start


def test_the_fleet_names_the_first_to_replace_and_ranks_the_rest_as_the_api_does(page, site):
    page.open(site)
    devices = site.api("fleet")["devices"]
    assert page.text("h1").startswith(f"Replace {WORN} around ")
    assert "Simulated" in page.text("#answer")
    assert page.texts("tbody .name a") == [device["device"] for device in devices]
    assert all("Simulated" in name for name in page.texts("tbody .name"))
    assert [figure(text) for text in page.texts("tbody .health")] == pytest.approx(
        [d["health"]["soh_pct"] or d["health"]["score"] for d in devices], abs=0.51)
    assert page.texts(".tallies dd") == [str(sum(d["replace_soon"] for d in devices)), "1", "0"]
    assert page.text(".notices .bad").startswith(f"{HOT} (simulated) · Critical: ")
    page.wait(lambda: all(map(is_day, page.texts("tbody .replace"),
                              [d["life"]["eol_time"] for d in site.api("fleet")["devices"]])),
              "the API's dates")


def test_a_reading_that_a_device_lacks_is_a_dash_and_no_line(page, site):
    page.open_device(site, "sim-voltage-only-tracker")
    assert page.text('[data-reading="current"] .value') == "–"
    assert all(row[1] is None for row in page.graph("current_ma")["rows"])
    assert page.text('[data-chart="current_ma"] .readout') == "No readings in this period"


def test_a_link_opens_a_device_and_back_returns_to_the_same_filter(page, site):
    page.open(site)
    page.click('[data-show="alarms"]')
    assert page.texts("tbody .name a") == [HOT]
    page.find("tbody .name a").send_keys(Keys.ENTER)
    page.wait_for_text("#live", "Now")
    assert page.text("h1") == f"{HOT} Simulated"
    assert page.driver.title == f"{HOT} · Gaugeway"
    page.driver.back()
    page.find("#fleet")
    assert page.texts("tbody .name a") == [HOT]


def test_dragging_zooms_every_chart_and_fetches_finer_data_and_back_undoes_it(page, site):
    page.open_device(site, WORN, "?window=7d")
    start, end = page.graph("voltage_v")["span"]
    assert end - start == 7 * 24 * HOUR_MS
    coarse = page.graph("voltage_v")["rows"]
    assert any(band and band[0] < band[1] < band[2] for _, band in coarse)
    for kind, share in ("mousePressed", 0.5), ("mouseMoved", 0.6), ("mouseReleased", 0.6):
        page.devtools("Input.dispatchMouseEvent", type=kind, button="left",
                      **page.place("voltage_v", share))
    page.wait(lambda: "from=" in page.driver.current_url, "the span in the address")
    page.settle()

    span, rows = (page.graph("voltage_v")[key] for key in ("span", "rows"))
    assert [(x - start) / (end - start) for x in span] == pytest.approx([0.5, 0.6], abs=0.005)
    assert page.graph("temperature_c")["span"] == span
    assert len(rows) > 5 * sum(span[0] <= x <= span[1] for x, _ in coarse)
    asked = [url for url in page.requests() if "/samples?" in url][-1]
    truth = site.api("samples", device=WORN, to=span[1], points=asked.split("points=")[1],
                     **{"from": span[0]})
    volts = truth["fields"]["voltage_v"]
    assert rows == [[x, band if band[1] is not None else None] for x, *band in
                    zip(truth["time_ms"], volts["min"], volts["mean"], volts["max"])]

    page.driver.refresh()
    page.settle()
    assert page.graph("voltage_v")["span"] == span
    page.driver.back()
    page.wait(lambda: page.run("return !!graphOf('voltage_v')") and width_ms(page) == end - start,
              "the week again")


def test_buttons_and_keys_do_what_a_mouse_does(page, site):
    page.open_device(site, WORN)
    assert width_ms(page) == 24 * HOUR_MS
    page.click('[data-window="6h"]')
    page.settle()
    assert width_ms(page) == 6 * HOUR_MS
    page.find('[aria-label="Zoom in"]').send_keys(Keys.ENTER)
    page.settle()
    assert width_ms(page) == pytest.approx(2 * HOUR_MS, abs=1)
    page.find('[data-chart="voltage_v"] .plot').send_keys(Keys.HOME, Keys.ARROW_RIGHT)
    time_ms, (_, mean, _) = page.graph("voltage_v")["rows"][1]
    moment, value = page.text('[data-chart="voltage_v"] .readout').split(" · ")
    assert moment.endswith(f"{datetime.utcfromtimestamp(time_ms / 1000):%H:%M:%S}")
    assert figure(value) == pytest.approx(mean, abs=0.00051)
    assert page.text('[data-chart="soc_pct"] .readout').startswith(moment)


def test_on_a_phone_a_pinch_zooms_and_an_upward_swipe_scrolls(page, site):
    def touch(*steps):
        for index, fingers in enumerate(steps):
            page.devtools("Input.dispatchTouchEvent", type="touchMove" if index else "touchStart",
                          touchPoints=[{**at, "id": n} for n, at in enumerate(fingers)])
        page.devtools("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])

    page.screen(PHONE)
    page.open_device(site, WORN)
    touch(*[[page.place("voltage_v", 0.5 + side * half) for side in (-1, 1)]
            for half in (0.1, 0.2, 0.3, 0.4)])
    page.wait(lambda: "from=" in page.driver.current_url, "the span in the address")
    page.settle()
    zoomed = width_ms(page)
    assert zoomed == pytest.approx(6 * HOUR_MS, rel=0.05)

    at = page.place("voltage_v", 0.5)
    before = page.run("return scrollY")
    touch(*[[{**at, "y": at["y"] - rise}] for rise in range(0, 150, 30)])
    page.wait(lambda: page.run("return scrollY") > before, "the page to scroll")
    assert width_ms(page) == zoomed


@pytest.mark.parametrize("query, curve, axis", [("", "by_cycle", "cycle"),
                                                ("?axis=time", "by_time", "time_ms")])
def test_the_forecast_band_meets_the_end_of_life_over_the_apis_interval(
        page, site, query, curve, axis):
    page.open_device(site, MIDLIFE, query)
    fade = site.api("fade", device=MIDLIFE)
    limit, forecast = fade["threshold_pct"], fade[curve]["forecast"]
    rows = page.graph("fade")["rows"]
    *drawn, newest = [(row[0], row[1][1]) for row in rows if row[1]]
    *given, now = zip(fade[curve][axis], fade[curve]["health_pct"])
    assert drawn == given
    # The last point moves on with each sample, between the page's request and this test's.
    assert drawn[-1][0] < newest[0] and newest[1] == pytest.approx(now[1], abs=0.02)
    assert newest[0] == pytest.approx(now[0], abs=120_000 if axis == "time_ms" else 0.1)
    ends = [next(row[0] for row in rows if row[2] and row[2][edge] == limit) for edge in range(3)]
    ahead = forecast["end"] - forecast["from"]
    assert ends == pytest.approx([forecast[key] for key in ("end_low", "end", "end_high")],
                                 abs=ahead / 100)

    # At the likeliest end, the band reaches part of the way up from the line.
    top = next(row[2][2] for row in rows if row[0] == ends[1])
    assert 0 < page.pixel("fade", ends[1], (limit + top) / 2)[3] < 255
    assert page.pixel("fade", ends[1], top + 3)[2] not in range(150, 230)
    red, green, _, alpha = page.pixel("fade", (rows[0][0] + forecast["from"]) / 2, limit)
    assert alpha == 255 and red > 3 * green
    assert page.text("#fade .limit") == "End of life, 80%"


def test_a_device_lists_its_anomalies_and_cycles_and_an_anomaly_leads_to_its_chart(page, site):
    page.open_device(site, HOT)
    page.run("document.querySelector('#anomalies [data-more]')?.click()")
    anomalies = site.api("anomalies", device=HOT, window="all")["anomalies"]
    past = [anomaly for anomaly in anomalies if not anomaly["active"]]
    assert len(past) >= 3
    assert all(anomaly["message"][1:] in page.text("#anomalies") for anomaly in past)

    cycles = site.api("cycles", device=HOT)["cycles"]
    number, _, _, charge, *_ = page.texts("#cycles tbody tr:nth-child(3) > *")
    cycle = next(cycle for cycle in cycles if cycle["number"] == int(number))
    assert figure(charge) == pytest.approx(cycle["discharge_mah"], abs=0.51)

    page.click("#anomalies li:last-child button")
    page.settle()
    hottest = max(band[2] for _, band in page.graph("temperature_c")["rows"] if band)
    assert hottest == pytest.approx(next(a["value"] for a in past if a["type"] == "temp_high"))


def test_a_primary_cell_shows_the_charge_that_is_left(page, site):
    page.open_device(site, "sim-coin-door-sensor")
    assert page.texts("#totals") == []
    assert page.text("#fade h2") == "Charge left" and page.text("#fade .limit") == "Empty"


def test_nothing_is_wider_than_a_phone_even_after_turning_it(page, site):
    page.screen(PHONE)
    page.open(site)
    assert page.overflow_px() == 0
    page.screen((590, 360))
    page.open_device(site, HOT)
    page.screen((320, 590))
    page.wait(lambda: page.run("return graphOf('fade').getArea().w") < 320, "a narrower chart")
    assert page.overflow_px() == 0


def test_the_theme_follows_the_system_until_one_is_chosen(page, site):
    def brightness():
        """Of the background, and of a line."""
        paper, line = page.run("return [getComputedStyle(document.body).backgroundColor,"
                               "graphOf('voltage_v').getOption('color', 'y0')]")
        return figure(paper), sum(bytes.fromhex(line[1:])) / 3

    page.open_device(site, WORN)
    paper, line = brightness()
    assert paper > 230 and line < 128
    page.scheme("dark")
    page.wait(lambda: brightness()[1] > 128, "lighter lines")
    assert brightness()[0] < 30
    page.click("#theme")
    page.open_device(site, WORN)
    assert brightness() == (paper, line)


def test_a_hidden_page_asks_nothing_and_its_values_return_as_old(page, site):
    page.open(site)
    # The page's clocks and timers are run by hand, so that a minute takes no time.
    asked, stale = page.run("""
        const real = fetch;
        let asked = 0;
        window.fetch = (...words) => (asked++, real(...words));
        Object.defineProperty(document, "hidden", {value: true, configurable: true});
        const now = performance.now.bind(performance);
        performance.now = () => now() + 60000;
        document.dispatchEvent(new Event("visibilitychange"));
        const whileHidden = asked;
        delete document.hidden;
        document.dispatchEvent(new Event("visibilitychange"));
        return [[whileHidden, asked], document.querySelectorAll("tr.stale").length]""")
    assert asked[0] == 0
    assert stale == len(page.texts("tbody tr"))
    page.wait(lambda: not page.texts("tr.stale"), "fresh values")
