"""Two configurations that between them set every key, each to a value that is not its default."""

import re

BATTERY = """\
chemistry = "nmc"
series = 1
rated_mah = 2000
model = "drill 2.0"
voltage_critical_v = 3.05
voltage_high_v = 4.35
temp_low_c = -15
temp_high_c = 47
voltage_drop_v = 0.6
temp_spike_c_per_min = 300
charge_low_c = 2
runaway_c = 95
self_discharge_pct_per_day = 3.5
resistance_rise_pct = 70
capacity_loss_pct = 12
outlier_points = 7
reboots_per_hour = 9
sensor_fault_after = "20m"
silent_after = "2h"
"""

WITH_SECRETS = f"""\
version = 1
data_dir = "store"
log_level = "warning"
eol_threshold = 75
gateway_name = "shed"
replace_within = "45d"
commit_interval = "1500ms"
max_store_size = "3GB"
max_packet_rate = 20
clock_sync_wait = 90
adapter = "hci1"
allow = ["C0:BA:00:0A:1B:2C", "c0:ba:00:3d:4e:5f"]
max_devices = 40
max_links = 3
level_interval = "1h"
bond = true
silence_timeout = "2m"
power_on = false

[battery]
{BATTERY}
[devices."C0:BA:00:0A:1B:2C"]
alias = "gate"
chemistry = "lead-acid"
series = 6
rated_mah = 7000
voltage_critical_v = 11.2
voltage_high_v = 15

[devices."C0:BA:00:3D:4E:5F"]

[influxdb]
url = "https://influx.invalid:8086/prefix"
version = 2
org = "farm"
bucket = "batteries"
retention_policy = "year"
token = "made-up-influx-token"
username = "writer"
password = "made-up-influx-password"
ca_file = "influx.pem"
batch_size = 1200
timeout = "45s"

[web]
listen = "[::1]:8471"
hosts = ["shed.invalid", "pi.invalid"]
token = "made-up-token-of-the-page"

[mqtt]
url = "mqtts://broker.invalid:8884"
username = "publisher"
password = "made-up-mqtt-password"
ca_file = "broker.pem"
cert_file = "client.pem"
key_file = "client.key"
topic = "farm/batteries"
samples = false
discovery = false
discovery_prefix = "home"
state_interval = "5m"

[webhook]
url = "https://alerts.invalid/topic?priority=4"
token = "made-up-webhook-token"
ca_file = "alerts.pem"
format = "text"
critical_only = true
timeout = "7s"
"""


def with_the_other_keys(text):
    """They rule out or override some of those. With no version, a file is in format 1."""
    text = re.sub(r"(?m)^(token|password) = .*", r'\1_file = "made-up.secret"', text)
    text = re.sub(r'url = "https://alerts.*', 'url_file = "made-up.url"', text)
    return text.replace("version = 1", 'debug = true\ndevice_name = "iBattery"')


FILES = {"secrets.toml": WITH_SECRETS, "secret-files.toml": with_the_other_keys(WITH_SECRETS),
         "made-up.secret": "made-up-secret-in-a-file\n",
         "made-up.url": "https://alerts.invalid/other\n"}
