"""The helpers that share the worker's loops."""

import base64
import json
import shutil

import pytest
from processes import DIGITS, ROOT, falcon, json_lines
from web_server import WebServer, static_host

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
