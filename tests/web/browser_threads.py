"""The helpers that share the worker's loops."""

import base64
import json
import shutil
import struct

import pytest
from processes import DIGITS, ROOT, falcon, json_lines
from web_server import Relay, WebServer, static_host

SITE = ROOT / "build/web"

# Claims many cores, and stands between the worker and each helper.
PRELUDE = """
const { connect } = await import(new URL("client/falcon.js", location));
const [picture, server] = given;
const file = new Blob([Uint8Array.from(atob(picture), (c) => c.charCodeAt(0))]);
Object.defineProperty(navigator, "hardwareConcurrency", { value: 64 });
const helpers = [];
let change = {};
const Channel = MessageChannel;
window.MessageChannel = class {
  constructor() {
    const [toHelper, fromWorker] = [new Channel(), new Channel()];
    [this.port1, this.port2] = [toHelper.port1, fromWorker.port2];
    fromWorker.port1.onmessage = ({ data }) => {
      helpers.push(data);
      toHelper.port2.postMessage({ ...data, ...change });
    };
  }
};
"""

# Waiting for a loop takes a few bytes of stack, and working in one takes thousands.
PREDICT = """
const client = await connect(server);
const scores = [];
while (scores.length < 3) scores.push((await client.predict(file)).scores);
const worked = helpers.filter(({ memory, stack, stackBytes }) =>
  new Uint8Array(memory.buffer, Number(stack), stackBytes).filter(Boolean).length > 1000);
client.close();
return JSON.stringify([helpers.length, worked.length, scores]);
"""


@pytest.fixture(scope="module")
def host():
    with static_host(SITE) as address:
        yield f"http://{address}"


@pytest.fixture(scope="module")
def server(model, host):
    with WebServer(model, "--reveal", "scores", "--web-origin", host) as running:
        yield running


@pytest.fixture(scope="module")
def expected(server):
    done = falcon("predict", DIGITS[7], "--server", server.address, "--json", "--cache", "none")
    return [json_lines(done.stdout)[0]["scores"]] * 3


def run(page, url, server, script):
    page.open(url).settled()
    picture = base64.b64encode(DIGITS[7].read_bytes()).decode()
    return page.run(PRELUDE + script, picture, server.web_address)


def test_an_isolated_page_shares_the_work_among_eight_threads(page, server, expected):
    started, worked, scores = json.loads(run(page, server.url, server, PREDICT))
    assert (started, scores) == (7, expected)
    assert worked > 0


def test_any_other_page_does_it_alone(page, host, server, expected):
    assert json.loads(run(page, host, server, PREDICT)) == [0, 0, expected]


def test_helpers_that_never_come_are_not_waited_for(page, model, expected, tmp_path):
    (shutil.copytree(SITE, tmp_path / "web") / "client/helper.js").unlink()
    with WebServer(model, "--reveal", "scores", "--web-folder", tmp_path / "web") as server:
        assert json.loads(run(page, server.url, server, PREDICT)) == [7, 0, expected]


def test_a_helper_that_stops_ends_the_client_with_an_error(page, server):
    stack_beyond_the_memory = """
        change = { stackBytes: 2 ** 31 - 16 };
        try {
          const client = await connect(server);
          for (let i = 0; i < 20; ++i) await client.predict(file);
        } catch (error) {
          return `${error.kind}: ${error.message}`;
        }"""
    error = run(page, server.url, server, stack_beyond_the_memory)
    assert error.startswith("internal: the client has stopped: RuntimeError")


def test_an_error_inside_a_loop_keeps_its_message(page, server):
    def spoil_base_ots(data):
        size = 257 * 32
        before, header, after = data.partition(struct.pack("<I", size))
        is_them = len(before) < 16 and len(after) >= size
        return before + header + b"\xff" * size + after[size:] if is_them else data

    relay = Relay(server.port)
    relay.change = spoil_base_ots
    with relay.running() as address:
        script = "return connect(location.host).catch((e) => `${e.kind}: ${e.message}`)"
        error = run(page, f"http://{address}/", server, script)
    assert error == f"protocol: {address}: the peer sent an invalid group element"


def test_closing_lets_all_threads_end_by_themselves(page, model, tmp_path):
    site = shutil.copytree(SITE, tmp_path / "web")
    (site / "index.html").write_text("<p role=status data-state=ready>")
    for name in "worker.js", "helper.js":
        with (site / "client" / name).open("a") as script:
            script.write('navigator.locks.request("alive", { mode: "shared" }, () => forever);')
            script.write("const forever = new Promise(() => {});")
    close_and_count = """
        const count = async () => (await navigator.locks.query()).held.length;
        const client = await connect(server);
        await client.predict(file);
        while (await count() < 8);
        Worker.prototype.terminate = () => {};
        client.close();
        for (let tries = 0; tries < 600 && await count() > 0; ++tries)
          await new Promise((resolve) => setTimeout(resolve, 50));
        return count();"""
    with WebServer(model, "--web-folder", site) as server:
        assert run(page, server.url, server, close_and_count) == 0
