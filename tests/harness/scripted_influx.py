"""An HTTP server that answers as each version of InfluxDB does, with faults on demand."""

import gzip
import json
import ssl
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

VERSION_HEADERS = {"1": "1.6.7", "2": "v2.9.1", "2-early": "2.0.4", "3": "3.10.1"}
HANG_UP = "hang up"


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def do_POST(self):
        script = self.server.script
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if self.headers.get("Content-Encoding") == "gzip":
            body = gzip.decompress(body)
        url = urlsplit(self.path)
        request = SimpleNamespace(path=url.path, query=dict(parse_qsl(url.query)),
                                  headers=self.headers, lines=body.decode().splitlines(),
                                  time=time.monotonic())
        script.requests.append(request)
        answer = script.fault(request) or script.answer(request)
        if answer == HANG_UP:
            self.close_connection = True
            return
        status, text, headers = (*answer, {})[:3]
        self.send_response(status)
        for name, value in {**script.headers, **headers}.items():
            self.send_header(name, value)
        if isinstance(text, str):
            self.send_header("Content-Length", str(len(text.encode())))
            text = [text.encode()]
        else:
            self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.writelines(text)

    do_GET = do_POST


class ScriptedInflux:
    """`fault(request)` may answer first, with HANG_UP or (status, body[, headers]).

    A body is text, or else pieces of bytes, of which there may be no end.
    A line is refused by its device's name: "garbled", "conflict" or "ancient".
    """

    def __init__(self, version, fault=lambda request: None, certificate=None, host="127.0.0.1"):
        self.version = version
        self.fault = fault
        self.headers = {"X-Influxdb-Version": VERSION_HEADERS[version]}
        self.paths = {"/write"} if version == "1" else {"/write", "/api/v2/write"}
        self.prefix = ""
        self.authorization = None
        self.database = True
        self.max_lines = None
        self.requests = []
        self.stored = []
        self._server = ThreadingHTTPServer((host, 0), _Handler)
        self._server.script = self
        self._server.handle_error = lambda *_: None
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*certificate)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.url = f"http{'s' if certificate else ''}://{host}:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def writes(self):
        return [r for r in self.requests if r.lines and r.path.endswith("/write")]

    def times(self):
        return sorted(int(line.rsplit(" ", 1)[1]) for line in self.stored)

    def error(self, status, message):
        if self.version.startswith("2"):
            return status, json.dumps({"code": "invalid", "message": message})
        return status, json.dumps({"error": message})

    def answer(self, request):
        path = request.path.removeprefix(self.prefix)
        if path not in self.paths | {"/ping", "/query"} or self.prefix + path != request.path:
            return 404, "404 page not found\n"
        if path == "/ping" and self.version != "3":
            return 204, ""
        if self.authorization and request.headers.get("Authorization") != self.authorization:
            return self.error(401, "authorization failed")
        if path == "/ping":
            return 200, '{"version":"3.10.1"}'
        if path == "/query":
            self.database = True
            return 200, '{"results":[{"statement_id":0}]}'
        if not self.database and self.version != "3":
            return self.error(404, 'database not found: "telemetry"' if self.version == "1"
                              else 'bucket "telemetry" not found')
        if not request.lines and self.version == "2-early":
            return self.error(400, "writing requires points")
        if self.max_lines and len(request.lines) > self.max_lines:
            return self.error(413, "Request Entity Too Large")
        return self._write(request.lines)

    def _write(self, lines):
        garbled, conflict, ancient = ([line for line in lines if f"device={name} " in line]
                                      for name in ("garbled", "conflict", "ancient"))
        unparsed = "\n".join(f"unable to parse '{line}': invalid number" for line in garbled)
        if self.version == "3" and garbled + conflict + ancient:
            return 400, json.dumps({"error": "parsing failed for write_lp endpoint", "data": {
                "original_line": (garbled + conflict + ancient)[0][:20],
                "error_message": "invalid column type for column 'voltage_v'"}})
        if garbled and (self.version != "1" or garbled == lines):
            return self.error(400, unparsed)
        refused = set(garbled + conflict + ancient)
        self.stored += [line for line in lines if line not in refused]
        if not refused:
            return 204, ""
        cause = f"{unparsed} dropped=0"
        if conflict:
            cause = ('field type conflict: input field "voltage_v" on measurement "battery_'
                     f'telemetry" is type float, already exists as type integer '
                     f'dropped={len(conflict)}')
        if ancient:
            cause = f"points beyond retention policy dropped={len(ancient)}"
        if self.version == "1":
            return self.error(400, f"partial write: {cause}")
        return self.error(422 if self.version == "2" else 500,
                          f"failure writing points to database: partial write: {cause}")
