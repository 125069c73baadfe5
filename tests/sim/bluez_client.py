"""A plain BlueZ client that records every signal and reply in the order of their arrival."""

import struct

from gi.repository import Gio, GLib

from harness.process import wait_until

MANAGER = "/org/bluez"
ADAPTER = "/org/bluez/hci0"
DEVICE = f"{ADAPTER}/dev_C0_BA_00_00_00_01"
TELEMETRY = f"{DEVICE}/service0010/char0011"
SERVICE_UUID = "12340001-5678-9abc-def0-123456789abc"
INTERFACES = {
    "org.bluez.Adapter1": "StartDiscovery StopDiscovery SetDiscoveryFilter RemoveDevice",
    "org.bluez.Device1": "Connect Disconnect Pair CancelPairing",
    "org.bluez.GattCharacteristic1": "ReadValue WriteValue StartNotify StopNotify",
    "org.bluez.AgentManager1": "RegisterAgent UnregisterAgent RequestDefaultAgent",
    "org.freedesktop.DBus.Properties": "Get Set",
    "org.freedesktop.DBus.Introspectable": "Introspect",
    "org.freedesktop.DBus.ObjectManager": "GetManagedObjects",
}


def uptime(packet):
    return struct.unpack_from("<I", bytes(packet), 1)[0]


class Client:
    def __init__(self, address):
        flags = Gio.DBusConnectionFlags
        self.bus = Gio.DBusConnection.new_for_address_sync(
            address, flags.AUTHENTICATION_CLIENT | flags.MESSAGE_BUS_CONNECTION, None, None)
        self.events = []
        self.agrees = True
        self.subscription = self.bus.signal_subscribe(
            None, None, None, None, None, Gio.DBusSignalFlags.NONE, self._record)

    def _record(self, _bus, _sender, path, _interface, member, arguments):
        arguments = list(arguments.unpack())
        if member.startswith("Interfaces") or "org.bluez" in arguments[0]:
            self.events.append((member, path, arguments))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.bus.signal_unsubscribe(self.subscription)
        if not self.bus.is_closed():
            self.bus.close_sync(None)

    def offer_agent(self):
        """Returns the list of the methods called on it. It agrees while `agrees` is true."""
        calls = []

        def answer(_bus, _sender, _path, _interface, method, _arguments, call):
            calls.append(method)
            if self.agrees:
                call.return_value(None)
            else:
                call.return_dbus_error("org.bluez.Error.Rejected", "no")

        node = Gio.DBusNodeInfo.new_for_xml(
            '<node><interface name="org.bluez.Agent1"><method name="RequestAuthorization">'
            '<arg type="o"/></method></interface></node>')
        self.bus.register_object("/agent", node.interfaces[0], answer)
        assert self.call(MANAGER, "RegisterAgent", "os", "/agent", "NoInputNoOutput") == ()
        return calls

    def ignore_pings(self):
        """GDBus answers them on a thread of its own, however far behind the test is."""
        self.bus.add_filter(lambda _bus, message, _incoming:
                            None if message.get_member() == "Ping" else message)

    def wait(self, condition, what="a signal"):
        def poll():
            for _ in range(200):
                GLib.MainContext.default().iteration(False)
            return condition()
        return wait_until(poll, what, interval=0.002)

    def send(self, path, method, signature="", *arguments):
        """Returns a list that gets the results, or the error as text, once the reply is in."""
        replies = []

        def finish(bus, result):
            try:
                replies.append(bus.call_finish(result).unpack())
            except GLib.Error as error:
                replies.append(error.message.removeprefix("GDBus.Error:"))

        interface = next(name for name, methods in INTERFACES.items() if method in methods.split())
        self.bus.call("org.bluez", path, interface, method,
                      GLib.Variant(f"({signature})", arguments), None,
                      Gio.DBusCallFlags.NO_AUTO_START, GLib.MAXINT, None, finish)
        return replies

    def call(self, path, method, *arguments):
        replies = self.send(path, method, *arguments)
        return self.wait(lambda: replies, f"the reply to {method}")[0]

    def set(self, path, name, on):
        interface = "org.bluez.Adapter1" if path == ADAPTER else "org.bluez.Device1"
        return self.call(path, "Set", "ssv", interface, name, GLib.Variant("b", on))

    def read(self, path=TELEMETRY):
        return self.call(path, "ReadValue", "a{sv}", {})

    def objects(self):
        """The properties of each object's BlueZ interface, by path."""
        return {path: next(values for name, values in interfaces.items() if "bluez" in name
                           and (path != ADAPTER or name.endswith("Adapter1")))
                for path, interfaces in self.call("/", "GetManagedObjects")[0].items()}

    def filter_on_service(self):
        self.call(ADAPTER, "SetDiscoveryFilter", "a{sv}",
                  {"Transport": GLib.Variant("s", "le"),
                   "UUIDs": GLib.Variant("as", [SERVICE_UUID])})

    def discover(self, path=DEVICE):
        assert self.call(ADAPTER, "StartDiscovery") == ()
        self.wait(lambda: path in self.objects(), "discovery")
        assert self.call(ADAPTER, "StopDiscovery") == ()

    def connect(self, path=DEVICE):
        assert self.call(path, "Connect") == ()
        self.wait(lambda: self.objects()[path]["ServicesResolved"], "services")

    def subscribe(self):
        self.discover()
        self.connect()
        assert self.call(TELEMETRY, "StartNotify") == ()

    def values(self):
        return [bytes(arguments[1]["Value"]) for member, _, arguments in self.events
                if member == "PropertiesChanged" and "Value" in arguments[1]]

    def wait_for_values(self, more):
        wanted = len(self.values()) + more
        self.wait(lambda: len(self.values()) >= wanted, "notifications")
