"""A real HTTP server on loopback that keeps what is posted to it."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Webhook(ThreadingHTTPServer):
    """`answer` gives the status and the body for a message. `posts` has every attempt, and `taken` those with 200."""

    def __init__(self, clock):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hook/s3cr3t-path"
        self.clock, self.answer = clock, lambda message: (200, b"")
        self.posts, self.taken = [], []

    def events(self):
        return [each["event"] for each in self.taken]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        message = json.loads(body)
        self.server.posts.append((self.headers, body))
        status, answer = self.server.answer(message)
        if status == 200:
            self.server.taken.append(message | {"at": self.server.clock()})
        self.send_response(status)
        self.send_header("Content-Length", str(len(answer)))
        self.end_headers()
        self.wfile.write(answer)

    def log_message(self, *_):
        pass


@contextmanager
def webhook(clock=lambda: 0):
    with Webhook(clock) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
