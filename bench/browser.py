"""Times the page in Chromium beside `falcon predict`, on loopback. Run `make web-test` first.

usage: browser.py [--runs N] [MODEL.falcon ...]     By default the paper's two networks.
"""

from __future__ import annotations

import argparse
import gzip
import json
import statistics
import tempfile
import time
from pathlib import Path

from headless import start_browser
from two_processes import BIN, ROOT, background, falcon

PICTURE = ROOT / "examples/mnist/digits/7.png"
ONLINE_SAMPLES = 5

HEADER = (
    "| Network | First answer: page, s | On one thread, s | Native, s | Ratio "
    "| Online: browser, s | Native, s | Ratio |\n" + "|---" * 8 + "|"
)

ONE_CORE = 'Object.defineProperty(navigator, "hardwareConcurrency", { value: 1 });'

# Chooses the picture as soon as the page is there, and notes the time since its loading began.
VISITOR = """
window.picture = new File([Uint8Array.from(BYTES)], "picture.png");
window.answered = new Promise((resolve, reject) => addEventListener("DOMContentLoaded", () => {
  const status = document.querySelector("[role=status]");
  new MutationObserver(() => {
    if (status.dataset.state === "asking") document.querySelector("#accept").click();
    if (status.dataset.state === "done") resolve(performance.now() / 1000);
    if (status.dataset.state === "failed") reject(new Error(status.textContent));
  }).observe(status, { attributes: true });
  const files = new DataTransfer();
  files.items.add(picture);
  const input = document.querySelector("input[type=file]");
  input.files = files.files;
  input.dispatchEvent(new Event("change"));
}));
"""

# On a document that has no client of its own at work.
ONLINE = """
return (async (count) => {
  const client = await (await import("/client/falcon.js")).connect(location.origin);
  const seconds = [];
  while (seconds.length < count) {
    await client.prepare(1);
    seconds.push((await client.predict(picture)).seconds.online);
  }
  return seconds;
})(arguments[0]);
"""


def in_browser(address: str, prelude: str = "") -> tuple[float, float]:
    """Seconds to the first answer in a browser that has kept nothing, and online."""
    with start_browser() as driver:
        source = prelude + VISITOR.replace("BYTES", str(list(PICTURE.read_bytes())))
        driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": source})
        time.sleep(3)  # for the browser's own start to end
        driver.get(f"http://{address}/")
        first = driver.execute_script("return answered")
        driver.get(f"http://{address}/page/icon.svg")
        return first, statistics.median(driver.execute_script(ONLINE, ONLINE_SAMPLES))


def native(address: str) -> tuple[float, float]:
    """The same for the program, from its start to its end."""
    options = ("--server", address, "--json", "--cache", "none")
    start = time.perf_counter()
    falcon("predict", PICTURE, *options)
    first = time.perf_counter() - start
    lines = [falcon("predict", PICTURE, *options) for _ in range(ONLINE_SAMPLES)]
    return first, statistics.median(json.loads(line)["seconds"]["online"] for line in lines)


def measure(model: Path, runs: int) -> str:
    ports = ("--listen", "127.0.0.1:0", "--web", "127.0.0.1:0")
    with background(BIN / "falcon", "serve", model, *ports) as (_, log):
        listening = next(json.loads(line) for line in log if '"listening"' in line)
        web, address = listening["web"], listening["address"]
        times = [(in_browser(web), in_browser(web, ONE_CORE), native(address)) for _ in range(runs)]
    (first, online), (alone, _), (native_first, native_online) = (
        map(statistics.median, zip(*client, strict=True)) for client in zip(*times, strict=True)
    )
    return (
        f"| {model.stem} | {first:.3g} | {alone:.3g} | {native_first:.3g} "
        f"| {first / native_first:.1f} | {online:.3g} | {native_online:.3g} "
        f"| {online / native_online:.1f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", type=Path, metavar="MODEL.falcon")
    parser.add_argument("--runs", type=int, default=5, help="whose medians are shown")
    options = parser.parse_args()
    files = [file for file in (ROOT / "build/web").rglob("*") if file.is_file()]
    size = sum(len(gzip.compress(file.read_bytes(), 6)) for file in files)
    print(f"The page, gzipped: {size / 1e6:.2f} MB\n\n{HEADER}")
    with tempfile.TemporaryDirectory() as folder:
        for name in () if options.models else ("mnist", "cifar10"):
            options.models.append(Path(folder, f"{name}.falcon"))
            falcon("compile", ROOT / f"examples/{name}/{name}.onnx", "-o", options.models[-1])
        for model in options.models:
            print(measure(model, options.runs), flush=True)


if __name__ == "__main__":
    main()
