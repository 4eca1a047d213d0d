"""The command line as a user meets it: the built program, on the example network and digits."""

from __future__ import annotations

from pathlib import Path

import pytest
from program import MNIST, falcon


@pytest.fixture(scope="session")
def model(tmp_path_factory: pytest.TempPathFactory) -> Path:
    path = tmp_path_factory.mktemp("model") / "mnist.falcon"
    options = ["--calibrate", MNIST / "calibration.npz", "--labels", MNIST / "labels.txt"]
    falcon("compile", MNIST / "mnist.onnx", "-o", path, *options)
    return path
