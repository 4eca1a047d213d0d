"""Measures a server's memory and open files: under a crowd, and over many connections.

usage: python3 tests/service/soak.py [--connections 1000] [--clients 2]

It takes minutes, so CI does not run it. Exit status 1 if an answer is wrong or a bound is passed.
"""

import argparse
import contextlib
import os
import socket
import statistics
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from processes import (
    DIGITS,
    Server,
    answers,
    clear_answers,
    compile_mnist,
    eventually,
    falcon,
    json_lines,
)

STAGES = 10
CROWD_MEGABYTES = 1000
GROWTH_ALLOWED = 1.1


def load(server: Server, model: Path, connections: int, clients: int) -> None:
    """Each connection asks for all ten digits, and every second one for the digest too."""
    expected = clear_answers(model, *DIGITS)

    def visit(number: int) -> None:
        options = ["--json", "--retries", "0", *(["--cache", "none"] if number % 2 else [])]
        done = falcon("predict", *DIGITS, *server.suggested_options, *options)
        if done.returncode != 0 or answers(json_lines(done.stdout)) != expected:
            sys.exit(f"a client failed: {done.stderr or done.stdout}")

    with ThreadPoolExecutor(clients) as pool:
        list(pool.map(visit, range(connections)))
    eventually(lambda: len(server.events("closed")) == len(server.events("connected")))


def crowd(server: Server, model: Path) -> bool:
    host, _, port = server.address.rpartition(":")
    before = server.megabytes("VmRSS")
    with contextlib.ExitStack() as idle:
        for _ in range(100):
            idle.enter_context(socket.create_connection((host, int(port))))
        eventually(lambda: server.metric("falcon_handshakes") == 100)
        print(f"{before:.1f} MB at rest, {server.megabytes('VmRSS'):.1f} MB with 100 idle")
        load(server, model, connections=16, clients=16)
    peak = server.megabytes("VmHWM")
    print(f"16 clients at once: at most {peak:.0f} MB")
    return peak < CROWD_MEGABYTES


def soak(server: Server, model: Path, connections: int, clients: int) -> bool:
    memory, files = [], []
    for stage in range(1, STAGES + 1):
        load(server, model, connections // STAGES, clients)
        memory.append(server.megabytes("VmRSS"))
        files.append(server.open_files())
        done = stage * (connections // STAGES)
        print(f"{done} connections: {memory[-1]:.1f} MB, {files[-1]} open files", flush=True)
    # The allocator's pools fill during the first stage, and then waver.
    early, late = statistics.median(memory[1:4]), statistics.median(memory[-3:])
    # A socket that is just being closed may be counted, but a leak shows in every later count.
    return late <= early * GROWTH_ALLOWED and min(files[-3:]) <= min(files[:3])


def main() -> int:
    parser = argparse.ArgumentParser(description="Measures a server's memory and open files.")
    parser.add_argument("--connections", type=int, default=1000)
    parser.add_argument("--clients", type=int, default=2, help="at one time")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CACHE_HOME"] = folder
        model = compile_mnist(Path(folder))
        secure = ("--secrets", Path(folder, "secrets"))
        with Server(model, *secure) as server:
            holds = crowd(server, model)
        with Server(model, *secure) as server:
            holds &= soak(server, model, arguments.connections, arguments.clients)
    print("within bounds" if holds else "OUT OF BOUNDS")
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
