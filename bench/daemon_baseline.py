"""The baseline of `bench/run daemon`: the usual Python gateway, on bleak and InfluxDB's client.

It decodes each packet and writes it as one line, over a connection that it keeps open. It has no
analytics, no store and no log. With no --port it discards the packets instead.
"""

import argparse
import asyncio
import http.client
import signal
import struct
import time
from collections.abc import Callable
from functools import partial

from bleak import BleakClient, BleakScanner
from influxdb import InfluxDBClient

TELEMETRY = "12340002-5678-9abc-def0-123456789abc"
VERSION_3 = struct.Struct("<BIiiHBIIii")

Write = Callable[[str], object]


def to_line(device: str, packet: bytearray) -> str:
    (_, uptime_ms, voltage_mv, temperature, soc, state, flags, cycles, current,
     charge) = VERSION_3.unpack(packet)
    return (f"battery_telemetry,device={device} voltage_v={voltage_mv / 1000},"
            f"voltage_mv={voltage_mv}i,temperature_c={temperature / 100},soc_pct={soc / 100},"
            f"current_ma={current / 100},coulomb_mah={charge / 100},power_state={state}i,"
            f"status_flags={flags}i,cycle_count={cycles}i,uptime_ms={uptime_ms}i {time.time_ns()}")


def with_client(port: int, database: str) -> Write:
    client = InfluxDBClient("127.0.0.1", port, database=database)
    # Otherwise each request would search the environment for a proxy.
    client._session.trust_env = False
    return partial(client.write_points, protocol="line")


def by_hand(port: int, database: str) -> Write:
    connection = http.client.HTTPConnection("127.0.0.1", port)

    def write(line: str) -> None:
        connection.request("POST", f"/write?db={database}", line.encode())
        with connection.getresponse() as response:
            if response.status != 204:
                raise RuntimeError(response.read())
    return write


async def follow(devices: int, write: Write | None) -> None:
    received = 0

    def on_packet(device: str, _: object, packet: bytearray) -> None:
        nonlocal received
        received += 1
        if write:
            write(to_line(device, packet))

    stop = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    async with BleakScanner() as scanner:
        while len(found := scanner.discovered_devices) < devices:
            await asyncio.sleep(0.2)
    clients = [BleakClient(device) for device in found]
    for client in clients:
        await client.connect()
    for client in clients:
        await client.start_notify(TELEMETRY, partial(on_packet, client.address))
    await stop.wait()
    print("received", received, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("devices", type=int)
    parser.add_argument("--port", type=int)
    parser.add_argument("--database", default="telemetry")
    parser.add_argument("--by-hand", action="store_true", help="use http.client, not the client")
    arguments = parser.parse_args()
    connect = by_hand if arguments.by_hand else with_client
    write = connect(arguments.port, arguments.database) if arguments.port else None
    asyncio.run(follow(arguments.devices, write))


if __name__ == "__main__":
    main()
