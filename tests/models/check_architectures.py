"""Compiles ONNX files, and compares their scores with ONNX Runtime's on random inputs.

usage: check_architectures.py FILE...     (export_architectures.py makes some)
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import onnx
from onnx_harness import TOLERANCE, relative_error, runtime_outputs, scores, succeed

CALIBRATION_SAMPLES = 32
TEST_SAMPLES = 2


def without_softmax(source: Path, folder: Path) -> Path:
    """The model as it is, or a copy that ends before its last Softmax."""
    nodes = onnx.load(source, load_external_data=False).graph.node
    last = next(node for node in reversed(nodes) if node.op_type != "Identity")
    if last.op_type != "Softmax":
        return source
    model = onnx.load(source)
    model.graph.output[0].name = last.input[0]
    onnx.save(model, folder / "scores.onnx")
    return folder / "scores.onnx"


def error_of(source: Path, folder: Path) -> float:
    dims = onnx.load(source, load_external_data=False).graph.input[0].type.tensor_type.shape.dim
    shape = [CALIBRATION_SAMPLES + TEST_SAMPLES, *(dim.dim_value for dim in dims[1:])]
    samples = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    calibration, compiled = folder / "calibration.npy", folder / "model.falcon"
    np.save(calibration, samples[TEST_SAMPLES:])
    succeed("compile", source, "-o", compiled, "--calibrate", calibration)
    expected = runtime_outputs(without_softmax(source, folder), samples[:TEST_SAMPLES])
    return relative_error(scores(compiled, samples[:TEST_SAMPLES], "--clear"), expected)


def main() -> int:
    failures = 0
    for source in map(Path, sys.argv[1:]):
        try:
            with tempfile.TemporaryDirectory() as folder:
                error = error_of(source, Path(folder))
            holds, verdict = error <= TOLERANCE, f"off by {error:.3%} of the largest score"
        except AssertionError as refusal:
            holds, verdict = False, str(refusal)
        print(f"{'ok  ' if holds else 'FAIL'}  {source.name}: {verdict}", flush=True)
        failures += not holds
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
