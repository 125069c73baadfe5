"""A real mosquitto on loopback, and a subscriber that keeps what it hears."""

import getpass
import itertools
import json
import socket
import subprocess
from collections import namedtuple

from harness.process import Process, free_port, wait_until

Message = namedtuple("Message", "topic retained payload")
_numbers = itertools.count(1)


def certificate(folder, name, host="localhost"):
    """A self-signed certificate and its key."""
    files = (folder / f"{name}.pem", folder / f"{name}.key")
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:prime256v1", "-nodes", "-subj", f"/CN={name}", "-addext",
                    f"subjectAltName=DNS:{host}", "-out", files[0], "-keyout", files[1]],
                   check=True, capture_output=True)
    return files


class Broker:
    """Its own listener, at `url`, is open to all. `more` is further lines of its configuration."""

    def __init__(self, folder, more=""):
        self.folder = folder
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.process = None
        self._more = more

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.process.__exit__()

    def start(self, more=None):
        self._more = self._more if more is None else more
        config = self.folder / "mosquitto.conf"
        config.write_text(f"per_listener_settings true\nuser {getpass.getuser()}\n"
                          f"max_queued_messages 100000\nlistener {self.port} 127.0.0.1\n"
                          f"allow_anonymous true\n{self._more}\n")
        self.process = Process(["/usr/sbin/mosquitto", "-c", config], self.folder / "mosquitto.log")

        def listens():
            assert self.process.running(), self.process.log()
            with socket.socket() as probe:
                return (" running" in self.process.log()
                        and probe.connect_ex(("127.0.0.1", self.port)) == 0)
        wait_until(listens, "mosquitto to start", interval=0.02)

    def publish(self, topic, payload):
        subprocess.run(["mosquitto_pub", "-h", "127.0.0.1", "-p", str(self.port), "-q", "1",
                        "-t", topic, "-m", payload], check=True)


class Subscriber(Process):
    """Hears every topic. Once constructed, it has what the broker retained."""

    def __init__(self, broker):
        super().__init__(["mosquitto_sub", "-h", "127.0.0.1", "-p", broker.port, "-q", "1",
                          "-t", "#", "-F", "%t %r %x"],
                         broker.folder / f"subscriber-{next(_numbers)}.log")
        self._broker = broker
        self._marks = 0
        self.catch_up()

    def __exit__(self, *_):
        self.stop()

    def catch_up(self):
        """Returns once it has all that the broker has taken so far."""
        self._marks += 1
        mark = f"mark/{self.child.pid}/{self._marks}"
        wait_until(lambda: self._broker.publish(mark, "x") or self.payloads(mark), "the subscriber")

    def messages(self, prefix=""):
        rows = (line.split(" ") for line in self.log().split("\n")[:-1] if line.startswith(prefix))
        return [Message(row[0], row[1] == "1", bytes.fromhex(row[2]).decode())
                for row in rows if len(row) == 3 and row[1] in ("0", "1")]

    def payloads(self, topic):
        return [message.payload for message in self.messages(topic + " ")]

    def objects(self, topic):
        return [json.loads(payload) for payload in self.payloads(topic)]

    def last(self, topic):
        return (self.payloads(topic) or [None])[-1]

    def wait_for(self, topic, payload):
        wait_until(lambda: self.last(topic) == payload, f"{payload} on {topic}")
