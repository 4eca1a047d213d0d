"""Spreads a folder of pictures over Ray workers, each with a client of its own.

Prints a line of JSON for each file. Every worker must see the folder under the same path, and is
trusted with the pictures. Set RAY_ADDRESS to use a cluster in place of this machine.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import ray
from ray.util import ActorPool

import falcon_inference as fi

FILES_PER_TASK = 8


class Worker:
    def __init__(self, server: str, **options: Any) -> None:
        self.client = fi.Client(server, **options)

    def predict(self, files: list[Path]) -> list[fi.SampleResult]:
        results: list[fi.SampleResult] = []
        self.client.predict_each(files, results.append)
        return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--server", required=True, metavar="HOST:PORT")
    parser.add_argument("--fingerprint", help="of the server's certificate")
    parser.add_argument("--token-file", type=Path)
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    files = sorted(path for path in arguments.folder.resolve().rglob("[!.]*") if path.is_file())
    if not files:
        parser.error(f"there are no files in {arguments.folder}")
    token = arguments.token_file.read_text().strip() if arguments.token_file else None

    ray.init(include_dashboard=False)
    start = ray.remote(Worker).remote
    pool = ActorPool(
        [
            start(arguments.server, fingerprint=arguments.fingerprint, token=token)
            for _ in range(arguments.workers)
        ]
    )
    tasks = [files[i : i + FILES_PER_TASK] for i in range(0, len(files), FILES_PER_TASK)]
    failed = False
    for results in pool.map(lambda worker, task: worker.predict.remote(task), tasks):
        for result in results:
            if found := result.prediction:
                answer = {"label": found.label, "probability": found.probability}
            else:
                answer, failed = {"error": str(result.error)}, True
            print(json.dumps({"input": result.input, **answer}), flush=True)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
