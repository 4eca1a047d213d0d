"""Random networks against ONNX Runtime. FALCON_GRAPHS=5000 tries more of them."""

import os
from pathlib import Path

import pytest
from onnx_harness import check, scores
from random_graphs import random_network

GRAPHS = int(os.environ.get("FALCON_GRAPHS", "200"))
PRIVATE_EVERY = 4


@pytest.mark.parametrize("seed", range(GRAPHS))
def test_a_random_network_agrees_with_onnx_runtime_and_private_equals_clear(
    seed: int, tmp_path: Path
) -> None:
    net, output = random_network(seed)
    compiled = check(net, output, tmp_path)
    if seed % PRIVATE_EVERY == 0:
        engine = "yao" if seed % (2 * PRIVATE_EVERY) == 0 else "gmw"
        sample = net.samples(1)
        private = scores(compiled, sample, "--engine", engine)
        assert (private == scores(compiled, sample, "--clear")).all()
