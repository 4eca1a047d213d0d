"""Tables, normalisations, upsampling and volumes against ONNX Runtime."""

import json
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from onnx_harness import (
    TOLERANCE,
    Net,
    check,
    compile_model,
    falcon,
    plan_of,
    relative_error,
    runtime_outputs,
    save,
    scores,
    succeed,
)

Layer = Callable[[Net, str], str]
C, H, W = 8, 5, 6


def near_one(net: Net, *shape: int) -> np.ndarray:
    return net.rng.uniform(0.5, 1.5, shape)


def mean(net: Net, x: str, axes: list[int]) -> str:
    return net.ReduceMean(x, axes) if net.opset >= 18 else net.ReduceMean(x, axes=axes)


def length(net: Net, x: str, axes: list[int]) -> str:
    return net.ReduceL2(x, axes)


def channels_last(layer: Layer) -> Layer:
    return lambda n, x: n.Transpose(layer(n, n.Transpose(x, perm=[0, 2, 3, 1])), perm=[0, 3, 1, 2])


def torch_layer_norm(n: Net, x: str, axis: int = -1) -> str:
    centred = n.Sub(x, mean(n, x, [axis]))
    return n.Div(centred, n.Sqrt(n.Add(mean(n, n.Pow(centred, 2.0), [axis]), 1e-6)))


def torch_group_norm(n: Net, x: str) -> str:
    grouped = n.InstanceNormalization(n.Reshape(x, [0, 2, -1]), np.ones(2), np.zeros(2))
    return n.Add(n.Mul(n.Reshape(grouped, n.Shape(x)), near_one(n, C, 1, 1)), near_one(n, C, 1, 1))


def keras_layer_norm(n: Net, x: str) -> str:
    centre = mean(n, x, [-1])
    centred = n.Sub(x, centre)
    root = n.Sqrt(n.Add(mean(n, n.Mul(centred, centred), [-1]), 1e-3))
    gain = n.Mul(n.Reciprocal(root), near_one(n, C))
    return n.Add(n.Mul(x, gain), n.Sub(near_one(n, C), n.Mul(centre, gain)))


def flax_layer_norm(n: Net, x: str) -> str:
    centre = mean(n, x, [-1])
    variance = n.Max(n.Sub(mean(n, n.Mul(x, x), [-1]), n.Mul(centre, centre)), 0.0)
    return n.Mul(n.Sub(x, centre), n.Div(1.0, n.Sqrt(n.Add(variance, 1e-6))))


def over_deviation(n: Net, x: str) -> str:
    centred = n.Sub(x, mean(n, x, [1, 2, 3]))
    return n.Div(centred, n.Add(n.Sqrt(mean(n, n.Mul(centred, centred), [1, 2, 3])), 1e-5))


def global_response(n: Net, x: str) -> str:
    x = n.Gelu(x)
    lengths = length(n, x, [1, 2])
    shares = n.Div(lengths, n.Add(mean(n, lengths, [-1]), 1e-6))
    return n.Add(n.Add(n.Mul(near_one(n, C), n.Mul(x, shares)), near_one(n, C)), x)


def torch_local_response(n: Net, x: str) -> str:
    squares = n.Pad(n.Unsqueeze(n.Mul(x, x), [1]), [0, 0, 2, 0, 0] * 2)
    pooled = n.Squeeze(n.AveragePool(squares, kernel_shape=[5, 1, 1]), [1])
    return n.Div(x, n.Pow(n.Add(n.Mul(pooled, 0.3), 2.0), 0.75))


NORMS: dict[str, Layer] = {
    "layer": channels_last(lambda n, x: n.LayerNormalization(x, near_one(n, C), near_one(n, C))),
    "layer, of all": lambda n, x: n.LayerNormalization(x, near_one(n, C, H, W), axis=1),
    "layer, torch": channels_last(torch_layer_norm),
    "layer, channels first": lambda n, x: torch_layer_norm(n, x, 1),
    "layer, keras": channels_last(keras_layer_norm),
    "layer, flax": channels_last(flax_layer_norm),
    "over the deviation": over_deviation,
    "group": lambda n, x: n.GroupNormalization(x, near_one(n, C), near_one(n, C), num_groups=4),
    "group, torch": torch_group_norm,
    "instance": lambda n, x: n.InstanceNormalization(x, near_one(n, C), near_one(n, C)),
    "instance, after ReLU": lambda n, x: n.InstanceNormalization(n.Relu(x), np.ones(C), np.ones(C)),
    "L1": lambda n, x: n.LpNormalization(x, axis=1, p=1),
    "L2": lambda n, x: n.LpNormalization(x, axis=1),
    "L2, torch": lambda n, x: n.Div(x, n.Expand(n.Clip(length(n, x, [1]), 1e-12), n.Shape(x))),
    "L2, keras": lambda n, x: n.Mul(
        x, n.Reciprocal(n.Sqrt(n.Max(n.ReduceSum(n.Mul(x, x), [1]), 1e-12)))
    ),
    "global response": channels_last(global_response),
    "local response": lambda n, x: n.LRN(x, size=5, alpha=0.3, bias=2.0),
    "local response, torch": torch_local_response,
}


def agrees_privately(compiled: Path, sample: np.ndarray) -> bool:
    return bool((scores(compiled, sample) == scores(compiled, sample, "--clear")).all())


@pytest.mark.parametrize("name", NORMS)
def test_a_normalisation_is_right_or_flagged_however_loud_its_input(
    name: str, tmp_path: Path
) -> None:
    net = Net([1, 3, H, W], opset=21)
    # Without a bias, so that a quiet input stays quiet.
    y = NORMS[name](net, net.Conv("x", net.weights(C, 3, 3, 3), pads=[1] * 4))
    compiled = check(net, net.dense(y, C * H * W, 16), tmp_path)
    assert agrees_privately(compiled, net.samples(1))
    answered = []
    for loudness in (3e-4, 3e-3, 0.01, 0.03, 0.1, 0.4, 2.5, 8):
        sample = net.samples(1) * np.float32(loudness)
        np.save(tmp_path / "one.npy", sample)
        done = falcon("run", compiled, tmp_path / "one.npy", "--json", "--clear", "--reveal=scores")
        if done.returncode != 0:
            assert "range" in done.stderr + done.stdout
            continue
        answered.append(loudness)
        # What does not divide by its input's size is held to the size of the usual scores.
        expected = runtime_outputs(tmp_path / "model.onnx", np.vstack([sample, net.samples(1)]))
        error = abs(json.loads(done.stdout)["scores"] - expected[0]).max() / abs(expected).max()
        assert error <= 1.5 * TOLERANCE, loudness
    assert 0.4 in answered


@pytest.mark.parametrize("size", [1e-3, 1e3])
def test_a_normalisation_calibrated_on_quiet_or_loud_inputs(size: float, tmp_path: Path) -> None:
    net = Net([1, C, H, W])
    y = net.InstanceNormalization(net.Mul("x", size), np.ones(C), np.zeros(C))
    check(net, net.dense(y, C * H * W, 16), tmp_path)


def test_a_large_plane_with_a_large_mean_is_normalised(tmp_path: Path) -> None:
    net = Net([1, 2, 150, 131])
    y = net.InstanceNormalization(net.Add(net.conv("x", 2, 2), 9.0), np.ones(2), np.zeros(2))
    check(net, net.MaxPool(y, kernel_shape=[1, 1], strides=[20, 20]), tmp_path)


FUNCTIONS: dict[str, Layer] = {
    "quotient": lambda n, x: n.Div(x, n.Add(n.Abs(n.conv(x, C, C)), 0.5)),
    "negative divisor": lambda n, x: n.Div(x, n.Sub(-0.5, n.Relu(x))),
    "root": lambda n, x: n.Sqrt(n.Add(n.Relu(x), 0.1)),
    "inverse square": lambda n, x: n.Pow(n.Add(n.Sigmoid(x), 0.5), -2.0),
    "generalised mean": lambda n, x: n.Pow(n.GlobalAveragePool(n.Pow(n.Clip(x, 1e-6), 3.0)), 1 / 3),
    "length": lambda n, x: length(n, x, [2, 3]),
    "shared input of a table": lambda n, x: n.Add(n.Gelu(x), n.Add(x, n.Mul(x, n.Sigmoid(x)))),
    "tables joined": lambda n, x: n.Concat(n.HardSwish(x), n.Tanh(x), n.Relu(x), "x", axis=1),
    "pooled table": lambda n, x: n.MaxPool(n.Mish(x), kernel_shape=[2, 2], strides=[2, 2]),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_of_private_values(name: str, tmp_path: Path) -> None:
    net = Net([1, 3, H, W], opset=21)
    y = net.Add(FUNCTIONS[name](net, net.conv("x", 3, C)), -0.1)
    assert agrees_privately(check(net, y, tmp_path), net.samples(1))


@pytest.mark.parametrize("size", [1e-4, 0.02, 1, 9, 3000])
@pytest.mark.parametrize("kind", ["Gelu", "HardSwish", "Softplus", "Selu", "Tanh", "Clip"])
def test_an_activation_at_any_size(kind: str, size: float, tmp_path: Path) -> None:
    # Beyond this, the input's own 15 bits are coarser than the bend of a bounded function.
    size = min(size, 9) if kind in ("Tanh", "Clip") else size
    net = Net([1, 3, H, W], opset=21)
    x = net.Mul(net.conv("x", 3, C), float(size))
    y = net.op(kind, x, *([0.0, 6.0] if kind == "Clip" else []))
    check(net, net.Conv(y, net.weights(2, C, 1, 1)), tmp_path)


@pytest.mark.parametrize("order", [1, -1])
def test_a_joined_factor_is_as_precise_whichever_part_comes_first(
    order: int, tmp_path: Path
) -> None:
    net = Net(["n", 2, 6, 6])
    a, b, c, quiet = (net.conv("x", 2, 2) for _ in range(4))
    parts = [net.Mul(net.Mul(a, b), c), net.Mul(quiet, 0.1)]
    product = net.Mul(net.Concat(*parts[::order], axis=1), net.conv("x", 2, 4))
    check(net, net.dense(product, 144, 5), tmp_path)


def test_tables_say_nothing_of_values_of_ordinary_size(tmp_path: Path) -> None:
    def steps(size: float) -> list[dict[str, Any]]:
        net = Net([1, 3, H, W], opset=21)
        x = net.Mul(net.conv("x", 3, C), size)
        y = net.Concat(net.Clip(net.Neg(x), 0.0, 6.0), net.Gelu(net.Mul(x, 0.9)), axis=1)
        source = save(net.model(net.conv(y, 2 * C, 2)), tmp_path)
        return list(plan_of(compile_model(source, net.samples(32)))["steps"])

    assert steps(0.9) == steps(1.8) != steps(50.0)


@pytest.mark.parametrize("engine", ["gmw", "yao"])
def test_activations_cost_a_few_rectifiers(engine: str, tmp_path: Path) -> None:
    def cost(layer: Layer) -> int:
        net = Net([1, 1, 256, 256], opset=21)
        y = net.conv(layer(net, net.Conv("x", np.ones((4, 1, 1, 1)) * 1.5)), 4, 1, 1)
        compiled = compile_model(save(net.model(y), tmp_path), net.samples(8))
        report = json.loads(
            succeed("inspect", compiled, "--json", "--reveal=scores", "--engine", engine)
        )
        steps = zip(report["plan"]["steps"], report["cost"]["steps"], strict=True)
        return sum(sum(c["bytes"].values()) for s, c in steps if s["operation"] != "linear")

    rectifier = cost(lambda n, x: n.Relu(x))
    assert cost(lambda n, x: n.Mul(x, n.Sigmoid(x))) <= 4 * rectifier
    assert cost(lambda n, x: n.Gelu(x)) <= 4 * rectifier
    assert cost(lambda n, x: n.HardSwish(x)) <= 3.5 * rectifier
    assert cost(lambda n, x: n.Clip(x, 0.0, 6.0)) <= 1.3 * rectifier


def test_a_file_with_the_steps_of_format_2_still_gives_the_same_scores(tmp_path: Path) -> None:
    compiled = Path(shutil.copy(Path(__file__).with_name("format2_steps.falcon"), tmp_path))
    assert {"table", "power", "resample"} <= {s["operation"] for s in plan_of(compiled)["steps"]}
    sample = np.float32(np.arange(3 * H * W).reshape(1, 3, H, W) ** 2 % 17 - 8) / 4
    assert scores(compiled, sample, "--clear").tolist() == [
        [-0.5172798738731696, -2.036035509076742, 0.4734218471226489]
    ]


TRANSPOSED: list[tuple[list[int], dict[str, Any]]] = [
    ([2, 2], {"strides": [2, 2]}),
    ([4, 4], {"strides": [2, 2], "pads": [1] * 4, "group": 4}),
    ([3, 3], {"strides": [2, 3], "pads": [1, 0, 1, 2], "output_padding": [1, 2], "group": 2}),
    ([3, 2], {"dilations": [2, 3], "pads": [3, 0, 0, 1]}),
    ([3, 3], {"dilations": [2, 2], "strides": [2, 3], "pads": [5, 0, 0, 4]}),
    ([1, 2], {"strides": [3, 4]}),
    ([3, 5], {"strides": [2, 2], "auto_pad": "SAME_UPPER"}),
    ([3, 1], {"strides": [2, 2], "auto_pad": "SAME_LOWER"}),
    ([3, 3], {"strides": [2, 2], "auto_pad": "VALID"}),
    ([3, 3], {"strides": [2, 2], "output_shape": [8, 12]}),
    ([3, 3], {"strides": [2, 2], "output_shape": [8, 10], "auto_pad": "SAME_UPPER"}),
    ([5], {"strides": [3], "pads": [2, 1]}),
    ([2, 2, 2], {"strides": [2, 2, 2]}),
    ([3, 3, 3], {"strides": [2, 1, 2], "pads": [1] * 6, "output_padding": [1, 0, 1], "group": 2}),
]


@pytest.mark.parametrize(("kernel", "attributes"), TRANSPOSED, ids=str)
def test_a_transposed_convolution(
    kernel: list[int], attributes: dict[str, Any], tmp_path: Path
) -> None:
    net = Net([1, 4, *[3, 4, 5][-len(kernel) :]])
    bias = near_one(net, 3 * attributes.get("group", 1))
    check(net, net.ConvTranspose("x", net.weights(4, 3, *kernel), bias, **attributes), tmp_path)


def test_batch_normalisation_folds_into_a_transposed_convolution(tmp_path: Path) -> None:
    net = Net([1, 3, H, W])
    y = net.ConvTranspose("x", net.weights(3, 4, 2, 2), strides=[2, 2])
    y = net.Relu(net.BatchNormalization(y, *near_one(net, 4, 4)))
    steps = plan_of(check(net, net.conv(y, 4, 2), tmp_path))["steps"]
    assert sorted(step["operation"] for step in steps) == [
        "linear",
        "linear",
        "rearrange",
        "rescale",
    ]


MAPPINGS = ["half_pixel", "half_pixel_symmetric", "pytorch_half_pixel", "asymmetric"]
MAPPINGS += ["align_corners"]
CROP = {"coordinate_transformation_mode": "tf_crop_and_resize"}
REGION = [0, 0, 0.2, -0.1, 1, 1, 1.3, 0.7]
RESIZES: list[tuple[list[int], list[Any], dict[str, Any]]] = [
    *(
        ([2, H, W], inputs, {"coordinate_transformation_mode": mapping})
        for mapping in MAPPINGS
        for inputs in (["", [1, 1, 2.3, 0.6]], ["", "", [1, 2, 1, 13]])
    ),
    ([2, H, W], ["", [1.0, 1, 1, 3]], {}),
    ([H, W, 3], ["", [1.0, 2, 2, 1]], {}),
    ([2, 3, 4, 5], ["", [1, 1, 2, 1.5, 2]], {}),
    ([2, H, W], [REGION, "", [1, 2, 7, 4]], CROP),
    ([2, H, W], [REGION, "", [1, 2, 7, 4]], CROP | {"extrapolation_value": 2.5}),
    ([2, H, W], [REGION, "", [1, 2, 7, 4]], CROP | {"mode": "nearest"}),
    ([2, H, W], ["", "", [9, 9]], {"axes": [2, 3], "keep_aspect_ratio_policy": "not_larger"}),
    ([2, 11, 13], ["", [1, 1, 0.4, 0.6]], {"antialias": 1}),
    ([2, H, W], ["", [1, 1, 2, 1.7]], {"mode": "cubic"}),
    ([2, H, W], ["", [1.0, 1, 2, 2]], {"mode": "cubic", "exclude_outside": 1}),
]


@pytest.mark.parametrize(("shape", "inputs", "attributes"), RESIZES, ids=str)
def test_interpolation_takes_no_linear_step(
    shape: list[int], inputs: list[Any], attributes: dict[str, Any], tmp_path: Path
) -> None:
    net = Net([1, *shape], opset=19)
    y = net.Resize(net.Relu(net.Mul("x", 2.0)), *inputs, **({"mode": "linear"} | attributes))
    source = save(net.model(y), tmp_path)
    compiled, samples = compile_model(source, net.samples(32)), net.samples(4)
    expected = runtime_outputs(source, samples)
    assert relative_error(scores(compiled, samples, "--clear"), expected) <= TOLERANCE / 10
    assert [step["operation"] for step in plan_of(compiled)["steps"]].count("linear") == 1


WINDOWS: list[dict[str, Any]] = [
    {"kernel_shape": [3, 3, 3], "pads": [1] * 6},
    {"kernel_shape": [2, 2, 2], "strides": [2, 2, 2]},
    {"kernel_shape": [1, 3, 3], "strides": [1, 2, 2], "pads": [0, 1, 1] * 2},
    {"kernel_shape": [3, 1, 1], "strides": [2, 3, 1], "pads": [2, 0, 0, 1, 0, 0]},
    {"kernel_shape": [2, 3, 2], "dilations": [2, 2, 3], "strides": [1, 3, 1], "pads": [1] * 6},
    {"kernel_shape": [3, 2, 3], "strides": [2, 2, 2], "auto_pad": "SAME_LOWER"},
    {"kernel_shape": [4, 7, 5]},
]


@pytest.mark.parametrize("window", WINDOWS, ids=str)
@pytest.mark.parametrize("kind", ["Conv", "MaxPool", "AveragePool"])
def test_a_window_in_three_axes(kind: str, window: dict[str, Any], tmp_path: Path) -> None:
    net = Net([1, 4, 4, 7, 5], opset=19)
    if kind == "Conv":
        filters = net.weights(6, 2, *window["kernel_shape"])
        y = net.Conv("x", filters, near_one(net, 6), group=2, **window)
    else:
        y = net.op(kind, "x", **window)
    check(net, y, tmp_path)
