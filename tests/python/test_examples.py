from __future__ import annotations

import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import falcon_inference as fi

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(fi.__file__).parents[2]
MNIST = ROOT / "examples/mnist"


def output_of(*words: object, **variables: str) -> str:
    environment = {**os.environ, "PYTHONPATH": str(BUILD / "python"), **variables}
    command = list(map(str, words))
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def succeeds(*words: str) -> bool:
    try:
        return subprocess.run(words, capture_output=True).returncode == 0
    except FileNotFoundError:
        return False


def test_a_torch_module_gets_the_answer_of_torch() -> None:
    check = f"import sys, torch; assert sys.version_info[:2] == {sys.version_info[:2]}"
    pythons = (each for each in (sys.executable, "/usr/bin/python3") if succeeds(each, "-c", check))
    python = next(pythons, None) or pytest.skip("torch is not installed")
    lines = output_of(python, ROOT / "examples/python/from_torch.py").splitlines()
    private, expected = (line.split() for line in lines[-2:])
    assert private[1] == expected[1]
    assert float(private[2]) == pytest.approx(float(expected[2]), abs=0.001)


def test_a_separate_project_predicts_with_the_installed_libraries(tmp_path: Path) -> None:
    prefix, project = tmp_path / "prefix", tmp_path / "project"
    output_of("cmake", "--install", BUILD, "--prefix", prefix)
    output_of("cmake", ROOT / "examples/cpp", "-B", project, f"-DCMAKE_PREFIX_PATH={prefix}")
    output_of("cmake", "--build", project)

    onnx, calibration, digit = (
        MNIST / name for name in ("mnist.onnx", "calibration.npz", "digits/7.png")
    )
    both = output_of(project / "both_parties", onnx, calibration, digit)
    with fi.Server(fi.compile(onnx, calibration=calibration)) as server:
        assert output_of(project / "client", server.address, digit) == both
    assert both.split()[0] == "7"


# Ray listens on every interface, and asks cloud metadata services where it runs unless it has a
# cluster file. So it gets such a file, and a network of its own that has nothing but loopback.
ISOLATED = ("unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh")
SERVE_AND_RUN = """
import subprocess, sys, falcon_inference as fi
with fi.Server(fi.compile(sys.argv[1])) as server:
    subprocess.run([sys.executable, *sys.argv[2:], "--server", server.address], check=True)
"""


@pytest.mark.skipif(not importlib.util.find_spec("ray"), reason="Ray is not installed")
def test_ray_workers_answer_for_every_picture() -> None:
    if not succeeds(*ISOLATED, "true"):
        pytest.skip("cannot make a network namespace for Ray")
    script = [ROOT / "examples/python/ray_folder.py", MNIST / "digits"]
    # Not tmp_path: the names of Ray's sockets must be short.
    with tempfile.TemporaryDirectory() as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
        output = output_of(
            *ISOLATED,
            *(sys.executable, "-c", SERVE_AND_RUN, MNIST / "mnist.onnx", *script),
            HOME=home,
            RAY_ADDRESS="local",
            RAY_TMPDIR=home,
            RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
            RAY_USAGE_STATS_ENABLED="0",
            no_proxy="*",
        )
    lines = [json.loads(line) for line in output.splitlines() if line.startswith("{")]
    assert [line["label"] for line in lines] == [str(digit) for digit in range(10)]
