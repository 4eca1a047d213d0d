"""The server's side of --web, against Python's HTTP client and the websockets library."""

import contextlib
import gzip
import http.client
import json
import random
import shutil
import socket
import ssl
import subprocess
import threading

import pytest
from processes import DIGITS, FALCON, PATIENCE, answers, clear_answers, falcon, json_lines
from web_server import TOKEN, WebServer, on_each_connection, pump
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

PAGE = b"<!doctype html><title>A page</title>"
LARGE = random.Random(1).randbytes(3 << 20)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site") / "web"
    (folder / "client").mkdir(parents=True)
    (folder / "index.html").write_bytes(PAGE)
    (folder / "client/large.wasm").write_bytes(LARGE)
    for hidden in "key.pem", ".hidden.json", "../outside.html":
        (folder / hidden).write_text("not to be served")
    return folder


@pytest.fixture(scope="module")
def server(model, site):
    origins = "HTTPS://Clinic.example:443/,http://127.0.0.1:8000"
    with WebServer(model, "--web-folder", site, "--web-origin", origins) as running:
        yield running


def get(server, path, method="GET", context=None, **headers):
    if context:
        peer = http.client.HTTPSConnection(server.web_address, timeout=PATIENCE, context=context)
    else:
        peer = http.client.HTTPConnection(server.web_address, timeout=PATIENCE)
    with contextlib.closing(peer):
        peer.request(method, path, headers={k.replace("_", "-"): v for k, v in headers.items()})
        response = peer.getresponse()
        return response.status, response.headers, response.read()


def raw(server):
    return socket.create_connection(("127.0.0.1", server.port), timeout=PATIENCE)


def read_to_end(peer):
    received = b""
    with contextlib.suppress(ConnectionResetError):
        while piece := peer.recv(1 << 16):
            received += piece
    return received


def predict(server, *options, host=None, origin=None, context=None, **variables):
    """The native client, through a WebSocket whose messages come in pieces, between pings."""

    def tunnel(client):
        url = f"ws{'s' * bool(context)}://{host or server.web_address}/"
        link = raw(server)
        link.settimeout(None)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with connect(url, sock=link, ssl=context, origin=origin, max_queue=None) as peer:

            def send(data):
                with contextlib.suppress(Exception):  # a farewell may be waiting
                    peer.ping()
                    peer.send([data[:1], b"", data[1:]])

            upload = (lambda: client.recv(1 << 16), send, peer.close)
            threading.Thread(target=pump, args=upload, daemon=True).start()
            pump(peer.recv, client.sendall, lambda: client.shutdown(socket.SHUT_RDWR))

    with on_each_connection(tunnel) as address:
        arguments = ("--server", address, "--json", "--cache", "none", *options)
        return falcon("predict", DIGITS[7], *arguments, **variables)


def test_files_come_whole_with_their_types_and_a_policy(server):
    status, headers, body = get(server, "/?engine=yao")
    assert (status, body, headers["Content-Type"]) == (200, PAGE, "text/html; charset=utf-8")
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert headers["Cross-Origin-Opener-Policy"] == "same-origin"
    assert headers["Cross-Origin-Embedder-Policy"] == "require-corp"
    assert get(server, "/", If_None_Match=headers["ETag"])[::2] == (304, b"")
    assert get(server, "/", "HEAD")[::2] == (200, b"")

    _, headers, body = get(server, "/client/large.wasm", Accept_Encoding="br, GZIP;q=1")
    assert (headers["Content-Type"], gzip.decompress(body)) == ("application/wasm", LARGE)
    assert json.loads(get(server, "/settings.json")[2])["servedByServer"]


def test_nothing_but_the_page_is_served(server):
    for path in "/key.pem", "/.hidden.json", "/../outside.html", "/client/", "/metrics":
        assert get(server, path)[0] == 404, path
    assert get(server, "/", "POST")[0] == 501


@pytest.mark.parametrize("engine", ["gmw", "yao"])
def test_a_websocket_carries_a_prediction(server, model, engine):
    done = predict(server, "--engine", engine, origin=f"http://{server.web_address}")
    assert answers(json_lines(done.stdout)) == clear_answers(model, DIGITS[7]), done.stderr


@pytest.mark.parametrize(
    "host, origin, allowed",
    [
        (None, "https://clinic.example", True),
        ("localhost:1", "http://localhost:1", True),
        (None, "http://clinic.example", False),
        (None, "https://clinic.example.evil.example", False),
        (None, "http://127.0.0.1:8001", False),
        (None, "null", False),
        ("rebound.example:1", "http://rebound.example:1", False),
    ],
)
def test_only_the_servers_own_origin_and_listed_ones_get_in(server, host, origin, allowed):
    done = predict(server, host=host, origin=origin)
    assert done.returncode == (0 if allowed else 1), done.stderr
    if not allowed:
        assert f"pages at {origin};" in done.stdout + done.stderr
        assert origin in server.events("refused")[-1]["reason"]


def test_tls_tokens_and_quotas_are_those_of_the_other_port(model, site, tmp_path):
    options = ("--web-folder", site, "--secrets", tmp_path / "secrets")
    with WebServer(model, *options, FALCON_TOKENS=f"{TOKEN} quota=1") as server:
        context = ssl.create_default_context(cafile=tmp_path / "secrets/certificate.pem")
        assert get(server, "/client/large.wasm", context=context)[::2] == (200, LARGE)
        status, _, body = get(server, f"/?token={TOKEN}")
        assert status == 400 and b"use https://" in body

        for token, text in ("x" * 20, "not valid"), (TOKEN, '"class"'), (TOKEN, "quota of 1"):
            done = predict(server, context=context, origin=server.url[:-1], FALCON_TOKEN=token)
            assert text in done.stdout + done.stderr
        assert TOKEN not in server.log()


UPGRADE = (
    b"GET / HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: keep-alive, Upgrade\r\n"
    b"Upgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
    b"Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n"
)


@pytest.mark.parametrize(
    "request_bytes, cause",
    [
        (b"\x2a\0\0\0", b"no HTTP request"),
        (b"GET / HTTP/1.1\r\nno colon\r\n\r\n", b"no HTTP request"),
        (b"GET / HTTP/1.1\r\nCookie: " + b"x" * 17000, b"longer than the limit"),
        (b"GET / HTTP/1.1\r\n" + b"a:\r\n" * 101 + b"\r\n", b"100 headers"),
        (UPGRADE.replace(b"13", b"8"), b"version 13"),
    ],
    ids=["binary", "header", "long", "many", "version"],
)
def test_a_bad_request_is_told_why(server, request_bytes, cause):
    with raw(server) as peer:
        peer.sendall(request_bytes)
        response = read_to_end(peer)
    assert response.startswith(b"HTTP/1.1 400") and cause in response


@pytest.mark.parametrize(
    "frames, cause",
    [
        (b"\x82\x01x", b"malformed WebSocket frame"),
        (b"\xc2\x81\0\0\0\0x", b"malformed WebSocket frame"),
        (b"\x81\x81\0\0\0\0x", b"not binary"),
        (b"\x82\x80\0\0\0\0" * 10000, b"more bytes than a handshake takes"),
    ],
    ids=["unmasked", "compressed", "text", "empty without end"],
)
def test_a_bad_frame_ends_the_connection(server, frames, cause):
    with raw(server) as peer:
        peer.sendall(UPGRADE)
        assert b"s3pPLMBiTxaQ9kYGzzhZRbK+xOo=" in peer.recv(1000)  # RFC 6455, section 1.3
        peer.sendall(frames)
        assert cause in read_to_end(peer)


def test_pongs_between_the_bytes_of_a_greeting_count_against_its_limit(server):
    byte, pong = b"\x82\x81\0\0\0\0\x7f", b"\x8a\x80\0\0\0\0"
    with raw(server) as peer:
        peer.sendall(UPGRADE)
        assert peer.recv(4096).startswith(b"HTTP/1.1 101")
        peer.sendall((byte + pong * 600) * 4)
        assert b"more bytes than a handshake takes" in read_to_end(peer)


def test_pings_are_answered_and_do_not_stop_the_deadline(model, site):
    with (
        WebServer(model, "--web-folder", site, "--timeout", "2") as server,
        raw(server) as silent,
        connect(f"ws://{server.web_address}", sock=raw(server), ping_interval=0.1) as peer,
    ):
        silent.sendall(b"GET / HTT")
        assert peer.ping(b"anyone?").wait(PATIENCE)
        assert read_to_end(silent) == b""
        with pytest.raises(ConnectionClosed):
            peer.recv(PATIENCE)


@pytest.mark.parametrize(
    "options, status, cause",
    [
        (["--web", "0.0.0.0:0"], 2, "needs TLS"),
        (["--web", "7701"], 2, "is not an address"),
        (["--web-origin", "https://clinic.example"], 2, "need --web"),
        (["--web", "127.0.0.1:0", "--web-origin", "*"], 2, "is not an origin"),
        (["--web", "127.0.0.1:0", "--web-origin", "https://a.example/x"], 2, "is not an origin"),
        (["--web", "127.0.0.1:0", "--web-folder", "nowhere"], 1, "make web"),
    ],
)
def test_wrong_options_are_named(model, options, status, cause):
    done = falcon("serve", model, "--listen", "127.0.0.1:0", *options)
    assert done.returncode == status and cause in done.stderr, done.stderr


def test_without_a_built_page_the_program_says_what_to_run(model, tmp_path):
    (tmp_path / "a/bin").mkdir(parents=True)
    program = shutil.copy(FALCON, tmp_path / "a/bin")
    command = [program, "serve", model, "--listen", "127.0.0.1:0", "--web", "127.0.0.1:0"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 1 and "run `make web`" in done.stderr
