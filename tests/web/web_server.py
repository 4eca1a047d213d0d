"""`falcon serve --web`, and what stands between it and a client, all on loopback."""

import contextlib
import functools
import http.server
import socket
import socketserver
import threading

from processes import Server

TOKEN = "a-token-for-this-test"


class WebServer(Server):
    def __init__(self, model, *options, **variables):
        super().__init__(model, "--web", "127.0.0.1:0", *options, **variables)
        (listening,) = self.events("listening")
        self.web_address = listening["web"]
        self.port = int(self.web_address.rpartition(":")[2])
        self.url = f"http{'s' * ('fingerprint' in listening)}://{self.web_address}/"


@contextlib.contextmanager
def serving(server):
    """Runs a socketserver, and gives its HOST:PORT."""
    server.daemon_threads = True
    thread = threading.Thread(target=server.serve_forever, args=(0.02,))
    with server:
        thread.start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()
            thread.join()


def static_host(folder):
    """A web server that knows nothing of Falcon."""
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    return serving(http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler))


def on_each_connection(handle):
    return serving(socketserver.ThreadingTCPServer(("127.0.0.1", 0), lambda peer, *_: handle(peer)))


def pump(receive, send, close):
    with contextlib.suppress(Exception):
        while data := receive():
            send(data)
    with contextlib.suppress(OSError):
        close()


class Relay:
    """Passes connections on to a port, and cuts each once it has brought the client `budget`.

    What the server sends goes through `change`.
    """

    def __init__(self, port):
        self.port = port
        self.budget = float("inf")
        self.downloaded = 0
        self.change = lambda data: data

    def running(self):
        return on_each_connection(self._relay)

    def _relay(self, client):
        start = self.downloaded

        def download():
            data = self.change(server.recv(1 << 16))
            self.downloaded += len(data)
            return data if self.downloaded - start <= self.budget else b""

        def cut():
            for end in client, server:
                end.shutdown(socket.SHUT_RDWR)

        with socket.create_connection(("127.0.0.1", self.port)) as server:
            for end in client, server:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            upload = (lambda: client.recv(1 << 16), server.sendall, cut)
            threading.Thread(target=pump, args=upload, daemon=True).start()
            pump(download, client.sendall, cut)
