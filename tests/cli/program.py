"""Runs the built program."""

from __future__ import annotations

import json
import os
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("FALCON_BIN_DIR", ROOT / "build/bin")) / "falcon"
MNIST = ROOT / "examples/mnist"
DIGITS = MNIST / "digits"


def falcon(*words: object, status: int = 0) -> subprocess.CompletedProcess[str]:
    done = subprocess.run([PROGRAM, *map(str, words)], capture_output=True, text=True, timeout=300)
    assert done.returncode == status, done.stderr
    return done


def json_lines(*words: object, status: int = 0) -> list[Any]:
    lines = falcon(*words, "--json", status=status).stdout.splitlines()
    return [json.loads(line) for line in lines]


def digit_pixels() -> NDArray[np.uint8]:
    return np.stack([np.asarray(Image.open(DIGITS / f"{digit}.png")) for digit in range(10)])


def float_probabilities(pixels: NDArray[np.uint8]) -> NDArray[np.float64]:
    """ONNX Runtime's, for each picture and class."""
    session = onnxruntime.InferenceSession(str(MNIST / "mnist.onnx"))
    name = session.get_inputs()[0].name
    samples = (pixels / 255).astype(np.float32).reshape(-1, 1, 1, 28, 28)
    outputs = np.concatenate([session.run(None, {name: x})[0] for x in samples]).astype(np.float64)
    if outputs.min() >= 0:
        return outputs
    return np.exp(outputs) / np.exp(outputs).sum(1, keepdims=True)


def save_network(path: Path, middle: str = "Relu", filter_size: int = 3, seed: int = 0) -> Path:
    """A convolution that keeps its size, the named operator, and a dense layer."""
    random = np.random.default_rng(seed)
    shapes = {"filters": (4, 3, filter_size, filter_size), "dense": (4 * 12 * 12, 3)}
    graph = helper.make_graph(
        [
            helper.make_node("Conv", ["x", "filters"], ["a"], "first", pads=[filter_size // 2] * 4),
            helper.make_node(middle, ["a"], ["b"], "middle"),
            helper.make_node("Flatten", ["b"], ["c"]),
            helper.make_node("MatMul", ["c", "dense"], ["y"], "last"),
        ],
        "network",
        [helper.make_tensor_value_info("x", TensorProto.FLOAT, [1, 3, 12, 12])],
        [helper.make_tensor_value_info("y", TensorProto.FLOAT, [1, 3])],
        [
            numpy_helper.from_array(random.normal(0, 0.2, shape).astype(np.float32), name)
            for name, shape in shapes.items()
        ],
    )
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)]), path)
    return path
