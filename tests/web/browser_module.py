"""The ES module under the page, as an application would use it."""

import base64
import json

import pytest
from processes import DIGITS, falcon, json_lines
from web_server import WebServer

PRELUDE = """
const { connect, forgetDigests } = await import(new URL("client/falcon.js", location));
const file = new Blob([Uint8Array.from(atob(given[0]), (c) => c.charCodeAt(0))]);
const failure = (promise) =>
  promise.then(() => "no error", (e) => `${e.kind ?? e.name}: ${e.message}`);
"""


@pytest.fixture(scope="module")
def server(model):
    with WebServer(model, "--reveal", "scores") as running:
        yield running


@pytest.fixture
def run(page, server):
    page.open(server.url).settled()
    picture = base64.b64encode(DIGITS[7].read_bytes()).decode()
    return lambda script: page.run(PRELUDE + script, picture)


def test_a_prediction_has_the_fields_of_the_command_line(run, server):
    text = run("""
        const stages = new Set();
        const onProgress = ({ stage }) => stages.add(stage);
        const client = await connect(location.host, { cache: false, onProgress });
        await client.prepare(2);
        const both = await Promise.all([client.predict(file), client.predict(file, { name: "b" })]);
        client.close();
        return JSON.stringify([client.model, [...stages], ...both]);""")
    model, stages, first, second = json.loads(text)
    (native,) = json_lines(
        falcon("predict", DIGITS[7], "--server", server.address, "--json", "--cache", "none").stdout
    )
    assert first.keys() == native.keys()
    assert first["scores"] == second["scores"] == native["scores"]
    assert (first["input"], second["input"], second["bytes"]["connect"]) == ("picture", "b", 0)
    assert second["bytes"]["setup"] < first["bytes"]["setup"] / 100
    assert model["picture"] == {"width": 28, "height": 28, "channels": 1}
    assert {"download", "prepare", "predict"} == set(stages)


def test_the_digest_is_asked_about_kept_and_checked(run):
    declined, asked = run("""
        const asked = [];
        const visit = async () => {
          let bytes = 0;
          const client = await connect(location.host, { confirmDownload: (n) => (bytes = n) });
          if ((await client.predict(file)).class !== 7) throw new Error("a wrong answer");
          while (!(await (await caches.open("falcon-digests")).keys()).length);
          client.close();
          asked.push(bytes);
        };
        await visit();
        await forgetDigests();
        const declined = await failure(connect(location.host, { confirmDownload: () => false }));
        asked.length = 0;
        await visit();
        await visit();
        const cache = await caches.open("falcon-digests");
        await cache.put((await cache.keys())[0], new Response(new Uint8Array(asked[0])));
        await visit();
        return [declined, asked];""")
    assert declined.startswith("refused:") and "declined" in declined
    assert asked[0] > 0 and asked == [asked[0], 0, asked[0]]


def test_errors_have_a_kind_and_leave_the_client_usable(run):
    *errors, answer, closed = run("""
        const client = await connect(location.origin);
        return [
          await failure(connect(`ws://${location.host}/?token=a-secret`)),
          await failure(connect(location.host, { engine: "fast" })),
          await failure(client.predict("a path")),
          await failure(client.predict(file, { bits: 17 })),
          await failure(client.prepare(-1)),
          await failure(client.predict(new Blob([]))),
          (await client.predict(file)).label,
          await failure(client.predict(file, { onPicture: () => client.close() })),
        ];""")
    assert [error.partition(":")[0] for error in errors] == ["usage"] * 5 + ["input"]
    assert "a-secret" not in errors[0]
    assert (answer, closed) == ("7", "AbortError: the client is closed")


def test_the_hosts_randomness_fills_all_that_is_asked_for_and_never_repeats(run):
    # A module that only exports its import, host.fill_random, as f.
    module = b"\0asm\1\0\0\0" + b"\1\6\1\x60\2\x7e\x7e\0"
    module += b"\2\x14\1\4host\x0bfill_random\0\0" + b"\7\5\1\1f\0\0"
    size = 2 * 65536 + 48
    memory = bytes(
        run(f"""
        const {{ instantiate, view }} = await import(new URL("client/instance.js", location));
        const module = await WebAssembly.compile(Uint8Array.from({list(module)}));
        const memory = new WebAssembly.Memory({{ initial: 5, maximum: 5, shared: true }});
        const {{ f }} = await instantiate(module, memory, {{}});
        for (const address of [16n, 16n + {size}n]) f(address, {size}n);
        return [...view(0n, {2 * size + 32})];""")
    )
    before, *blocks, after = (memory[i : i + 16] for i in range(0, len(memory), 16))
    assert before == after == bytes(16)
    assert len({before, *blocks}) == 1 + 2 * size // 16


def test_a_released_buffer_is_taken_and_its_blob_stays_whole(run):
    assert run("""
        const { release } = await import(new URL("client/release.js", location));
        const bytes = new Uint8Array(1 << 24).fill(7);
        const blob = new Blob([bytes]);
        release(bytes.buffer);
        const kept = await blob.bytes();
        return [bytes.length, kept.length, kept.every((byte) => byte === 7)];""") == [
        0,
        1 << 24,
        True,
    ]
