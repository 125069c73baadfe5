"""What the demo lacks: a battery past its end, a forecast that lapses, and a gateway in trouble."""

from harness.gateway import Gateway
from harness.influx import Influxd
from harness.influx_grafana import Grafana
from harness.process import wait_until


def test_a_worn_out_battery_ranks_first_and_a_gateway_with_no_radio_says_so(tmp_path):
    with Influxd(tmp_path) as influxd:
        gateway = Gateway(tmp_path, "unix:path=/nonexistent/bus", "--influxdb-url", influxd.url,
                          "--gateway-name", "deaf")
        for name, loss in [("a-fading", 3), ("b-spent", 10)]:
            (tmp_path / "table.csv").write_text("cycle,capacity_mah\n" + "".join(
                f"{n},{1000 - loss * n}\n" for n in range(1, 30)))
            assert gateway.cli("import", tmp_path / "table.csv", "--device", name,
                               "--rated-mah", 1000).returncode == 0
        with gateway:
            wait_until(lambda: gateway.status()["daemon"]["radio_problem"]
                       and gateway.status()["sinks"][0]["last_success"], "a problem and a write")
        grafana = Grafana(influxd)
        assert [(row["device"], row["replace"]) for row in grafana.rows("fleet/Replace first")] == [
            ("b-spent", 2), ("a-fading", 0)]
        assert [row["count"] for row in grafana.rows("fleet/Replace now")] == [1]
        assert grafana.states("alert/Gateway problem") == {"deaf": True}
        assert grafana.rows("fleet/Gateways")[0]["problem"].startswith("radio: ")

        [old] = influxd.query("SELECT * FROM gaugeway_device WHERE device = 'a-fading' "
                              "ORDER BY time DESC LIMIT 1")
        assert old["cycles_left"] > 0
        influxd.request("/write", f"gaugeway_device,device=a-fading,gateway=deaf precedence=1i,"
                        f"replace=0i,replace_order=1e5 {old['time'] + 1}",
                        db="telemetry", precision="ms")
        assert Grafana(influxd).rows("fleet/Replace first")[1]["cycles_left"] is None
