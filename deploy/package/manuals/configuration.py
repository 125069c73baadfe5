"""The commented configuration: every setting, with an example that is switched off."""

import re
import textwrap

from model import Setting, choices_of

CREDENTIALS = "/etc/gaugeway/credentials"

# The heading and the note of each section of settings.
SECTIONS = {
    "": ("General", ""),
    "battery": ("Every battery", "Whatever is left unset is inferred."),
    "influxdb": ("InfluxDB", "Any of these turns on writing to InfluxDB or VictoriaMetrics."),
    "web": ("Web page", ""),
    "mqtt": ("MQTT and Home Assistant", "Any of these turns on publishing to a broker."),
    "webhook": ("Webhook", "An address turns on alerts."),
}

# For the settings whose help names no default and no choices.
EXAMPLES = {
    "data_dir": "/var/lib/gaugeway",
    "adapter": "hci0",
    "allow": "C0:BA:00:0A:1B:2C",
    "device_name": "iBattery",
    "max_links": "8",
    "power_on": "false",
    "gateway_name": "barn",
    "battery.series": "4",
    "battery.rated_mah": "2000",
    "battery.model": "drone-pack",
    "battery.voltage_critical_v": "12.8",
    "battery.voltage_high_v": "17.2",
    "battery.temp_low_c": "-10",
    "battery.temp_high_c": "50",
    "battery.voltage_drop_v": "1.5",
    "battery.temp_spike_c_per_min": "5",
    "battery.charge_low_c": "0",
    "battery.runaway_c": "80",
    "battery.self_discharge_pct_per_day": "3",
    "battery.resistance_rise_pct": "50",
    "battery.capacity_loss_pct": "10",
    "battery.outlier_points": "10",
    "battery.reboots_per_hour": "0",
    "battery.sensor_fault_after": "10m",
    "battery.silent_after": "2h",
    "influxdb.retention_policy": "autogen",
    "influxdb.username": "gaugeway",
    "web.hosts": "batteries.example.org",
    "mqtt.url": "mqtts://broker.example.org",
    "mqtt.username": "gaugeway",
    "webhook.url": "https://alerts.example.org/batteries",
}

HEAD = """\
# Gaugeway needs none of these settings; `man gaugeway.toml` describes the file.
#
# Take the "#" off a setting to use it. The values are examples, and the line above each gives any
# default. Then run: sudo systemctl reload gaugeway
#
# Every user can read this file, so keep secrets out of it.

version = 1
"""

DEVICES = """
## Single devices
# A section takes an alias and any battery setting, without "battery.". `gaugeway scan` lists the
# addresses. Keep these last: every setting below a section's name belongs to that section.

#[devices."C0:BA:00:0A:1B:2C"]
#alias = "greenhouse"
#chemistry = "lead-acid"
#series = 6
#rated_mah = 7000
"""


def example_text(setting: Setting) -> str | None:
    if setting.key in EXAMPLES:
        return EXAMPLES[setting.key]
    if not setting.value_name:
        return "true"
    if setting.value_name == "FILE":
        stem = setting.name.removesuffix("-file")
        return f"/etc/gaugeway/{stem}{'.pem' if 'PEM' in setting.help else ''}"
    default = re.search(r"\(default ([^\s)]+)\)|([\w-]+) \(the default\)", setting.help)
    if default:
        return default[1] or default[2]
    return next(iter(choices_of(setting.value_name, setting.help)), None)


def example(setting: Setting) -> str | None:
    """A value in TOML, if there is one to give."""
    text = example_text(setting)
    if text is None:
        return None
    value = text if re.fullmatch(r"true|false|-?\d+(\.\d+)?", text) else f'"{text}"'
    return f"[{value}]" if setting.is_list else value


def meaning(setting: Setting, credentials: set[str]) -> str:
    """The help, without its advice for a command line."""
    text = setting.help.partition(". Other users")[0] + "."
    if setting.name in credentials:
        text += f" The service reads it from {CREDENTIALS}/{setting.name}, if that exists."
    return text


def by_section(settings: list[Setting]) -> list[tuple[str, str, list[Setting]]]:
    """The heading, the note and the settings of each section."""
    sections = dict(SECTIONS)
    for setting in settings:
        sections.setdefault(setting.section, (setting.section, ""))
    return [(heading, note, members) for section, (heading, note) in sections.items()
            if (members := [setting for setting in settings if setting.section == section])]


def comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ",
                         break_on_hyphens=False)


def commented_file(settings: list[Setting], credentials: set[str]) -> str:
    # Dotted keys, so that each line works alone, and a section may still be pasted at the end.
    lines = []
    for heading, note, members in by_section(settings):
        lines += ["", f"## {heading}", *comment(note)]
        for setting in members:
            text = meaning(setting, credentials)
            value = example(setting)
            if value is None:
                lines += ["", *comment(f"{setting.key}: {text}")]
            else:
                lines += ["", *comment(text), f"#{setting.key} = {value}"]
    return HEAD + "\n".join(lines) + "\n" + DEVICES
