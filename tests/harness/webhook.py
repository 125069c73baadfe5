"""An HTTP server that receives the webhook's alerts."""

import json
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        status = self.server.status
        self.server.posts.append(
            SimpleNamespace(path=self.path, headers=self.headers, body=body, status=status))
        self.send_response(status, f"about {self.path}")
        self.end_headers()
        if status > 299:
            self.wfile.write(f"cannot serve {self.path}".encode())

    def log_message(self, *_):
        pass


class Receiver(ThreadingHTTPServer):
    """Answers with `status`. Its error pages repeat the path, as many servers' do."""

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), Handler)
        self.status, self.posts = 204, []
        self.origin = f"{'https://localhost' if tls else 'http://127.0.0.1'}:{self.server_port}"
        self.url = f"{self.origin}/s3cret?key=s3cret"
        if tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*tls)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def events(self):
        return [json.loads(post.body) for post in self.posts if post.status == 204]
