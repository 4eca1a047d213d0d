"""Seeded random networks over the supported operators and their attributes."""

from __future__ import annotations

import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from onnx import TensorProto
from onnx_harness import Net

MOST_VALUES = 1500
PLAIN_ACTIVATIONS = [
    "Relu",
    "Relu",
    "Sigmoid",
    "Tanh",
    "Softplus",
    "Softsign",
    "Abs",
    "Erf",
    "Selu",
]


@dataclass(frozen=True)
class Planes:
    """A tensor of shape [1, channels, height, width]."""

    name: str
    channels: int
    height: int
    width: int

    @property
    def shape(self) -> list[int]:
        return [1, self.channels, self.height, self.width]

    @property
    def size(self) -> int:
        return self.channels * self.height * self.width

    def named(self, name: str) -> Planes:
        return replace(self, name=name)

    def shaped(self, name: str, axis: int, length: int) -> Planes:
        shape = self.shape
        shape[axis] = length
        return Planes(name, *shape[1:])


class Generator:
    def __init__(self, seed: int) -> None:
        self.dice = random.Random(seed)
        self.pick = self.dice.choice
        self.between = self.dice.randint
        channels, height, width = self.pick([1, 2, 3, 4]), self.between(5, 12), self.between(5, 12)
        self.channels_last = self.chance(0.25)
        shape = [height, width, channels] if self.channels_last else [channels, height, width]
        opset = self.pick([7, 9, 11, 13, 14, 17, 18, 19, 20, 21])
        self.net = Net([self.pick([1, "batch"]), *shape], opset, seed)
        self.op = self.net.op
        self.input = Planes("x", channels, height, width)
        # Products have long tails, which a few calibration samples do not show.
        self.products_left = 1

    def chance(self, probability: float) -> bool:
        return self.dice.random() < probability

    def numbers(self, shape: list[int], signed: bool = True) -> np.ndarray:
        """Numbers that are neither large nor small."""
        signs = self.net.rng.choice([-1, 1], shape) if signed else 1
        return np.asarray(self.net.rng.uniform(0.5, 1.5, shape) * signs)

    def listed(self, op: str, x: str, since: int, key: str, value: list[int], **rest: Any) -> str:
        """A node whose list is an attribute before opset `since`, and then an input."""
        if self.net.opset >= since:
            return self.op(op, x, value, **rest)
        return self.op(op, x, **{key: value}, **rest)

    # Windows

    def window(self, x: Planes, pool: bool, dilate: bool) -> tuple[dict[str, Any], list[int]]:
        """Attributes for a window that suits `x`, and the size of the output."""
        mode = self.pick(["NOTSET"] * 4 + ["VALID", "SAME_UPPER", "SAME_LOWER"])
        ceil = pool and mode == "NOTSET" and self.net.opset >= 10 and self.chance(0.4)
        kernel, strides, dilations, begins, ends, sizes = [], [], [], [], [], []
        for length in (x.height, x.width):
            dilation = self.pick([1, 1, 2]) if dilate and mode in ("NOTSET", "VALID") else 1
            taps = self.between(1, min(3 if pool else 5, (length - 1) // dilation + 1))
            extent = (taps - 1) * dilation + 1
            stride = self.pick([1, 1, 2, 3] if length > 4 else [1, 1, 2])
            if mode.startswith("SAME"):
                stride = min(stride, taps)
            most = (taps - 1 if pool else 3) if mode == "NOTSET" else 0
            begin, end = self.between(0, most), self.between(0, most)
            size = (length + begin + end - extent + (stride - 1 if ceil else 0)) // stride + 1
            if ceil and (size - 1) * stride >= length + begin:
                # ONNX Runtime drops such a last window, but its shape inference keeps it.
                return self.window(x, pool, dilate)
            for numbers, number in zip(
                (kernel, strides, dilations, begins, ends, sizes),
                (taps, stride, dilation, begin, end, size),
                strict=True,
            ):
                numbers.append(number)
            if mode.startswith("SAME"):
                sizes[-1] = -(-length // stride)
        attributes: dict[str, Any] = {"kernel_shape": kernel, "strides": strides}
        attributes |= {"pads": begins + ends} if mode == "NOTSET" else {"auto_pad": mode}
        attributes |= {"dilations": dilations} if dilate else {}
        return attributes | ({"ceil_mode": 1} if ceil else {}), sizes

    def convolution(self, x: Planes) -> Planes:
        groups = self.pick([g for g in (1, 1, 2, 3, x.channels) if x.channels % g == 0])
        outputs = groups * self.between(1, max(6 // groups, 1))
        attributes, sizes = self.window(x, pool=False, dilate=True)
        inputs = [
            x.name,
            self.net.weights(outputs, x.channels // groups, *attributes["kernel_shape"]),
        ]
        inputs += [self.net.rng.normal(0, 0.3, outputs)] * self.between(0, 1)
        return Planes(self.op("Conv", *inputs, group=groups, **attributes), outputs, *sizes)

    def max_pool(self, x: Planes) -> Planes:
        attributes, sizes = self.window(x, pool=True, dilate=self.net.opset >= 10)
        return Planes(self.op("MaxPool", x.name, **attributes), x.channels, *sizes)

    def mean_pool(self, x: Planes) -> Planes:
        attributes, sizes = self.window(x, pool=True, dilate=self.net.opset >= 19)
        counts = self.between(0, 1)
        name = self.op("AveragePool", x.name, count_include_pad=counts, **attributes)
        return Planes(name, x.channels, *sizes)

    def one_dimensional(self, x: Planes) -> Planes:
        line = self.op("Reshape", x.name, [0, 0, -1])
        line = self.op("Conv", line, self.net.weights(3, x.channels, 3), pads=[2, 0])
        line = self.op(self.pick(["MaxPool", "AveragePool"]), line, kernel_shape=[2], pads=[0, 1])
        return Planes(self.op("Reshape", line, [0, 3, x.height, x.width]), 3, x.height, x.width)

    def reduced(self, x: Planes, axes: list[int]) -> str:
        op = self.pick(["ReduceMean", "ReduceMean", "ReduceMax", "ReduceSum"])
        name = self.listed(op, x.name, 13 if op == "ReduceSum" else 18, "axes", axes)
        count = np.prod([x.shape[axis] for axis in axes])
        return self.op("Div", name, float(count)) if op == "ReduceSum" else name

    def reduction(self, x: Planes) -> Planes:
        axis = self.between(1, 3)
        return x.shaped(self.reduced(x, [self.pick([axis, axis - 4])]), axis, 1)

    def pooled(self, x: Planes) -> Planes:
        op = self.pick(["GlobalAveragePool", "GlobalMaxPool", None])
        return Planes(self.op(op, x.name) if op else self.reduced(x, [2, 3]), x.channels, 1, 1)

    # Element by element

    def affine(self, x: Planes) -> Planes:
        if self.chance(0.3):
            signed = (True, True, True, False)
            parameters = [self.numbers([x.channels], s) for s in signed]
            return x.named(self.op("BatchNormalization", x.name, *parameters, epsilon=0.01))
        shape = self.pick([[], [x.channels, 1, 1], [1, x.channels, 1, 1], [x.width], x.shape])
        op = self.pick(["Add", "Sub", "Mul", "Div", "Neg"])
        inputs = [x.name] if op == "Neg" else [x.name, self.numbers(shape)]
        return x.named(self.op(op, *(inputs[::-1] if op != "Div" and self.chance(0.5) else inputs)))

    def clip(self, x: str, low: float | None, high: float | None) -> str:
        if self.net.opset >= 11:
            return self.op("Clip", x, "" if low is None else low, "" if high is None else high)
        return self.op("Clip", x, min=low, max=high)

    def activation(self, x: Planes) -> Planes:
        op, name = self.op, x.name
        plain = [n for n in PLAIN_ACTIVATIONS if n != "Erf" or self.net.opset >= 9]
        choices: list[Callable[[], str]] = [
            lambda: op("Relu", name),
            lambda: op(self.pick(plain), name),
            lambda: op(self.pick(plain), name),
            lambda: self.clip(name, self.pick([0.0, -1.0, None]), self.pick([1.5, 6.0, None])),
            lambda: op("LeakyRelu", name, alpha=self.pick([0.01, 0.3, -0.5])),
            lambda: op(
                "PRelu", name, self.numbers(self.pick([[1], [x.channels, 1, 1], [x.width]]))
            ),
            lambda: op("HardSigmoid", name, alpha=self.pick([0.2, 1 / 6, -0.7]), beta=0.4),
            lambda: op("Elu", name, alpha=self.pick([1.0, 0.5])),
            lambda: op("Mul", name, op("Sigmoid", name)),
            lambda: op("Div", op("Mul", name, self.clip(op("Add", name, 3.0), 0.0, 6.0)), 6.0),
        ]
        newer = [
            (8, lambda: op(self.pick(["Max", "Min"]), name, self.pick([0.0, 0.3]))),
            (12, lambda: op("Celu", name, alpha=2.0)),
            (14, lambda: op("HardSwish", name)),
            (18, lambda: op("Mish", name)),
            (20, lambda: op("Gelu", name, approximate=self.pick(["none", "tanh"]))),
        ]
        choices += [make for since, make in newer if self.net.opset >= since]
        return x.named(self.pick(choices)())

    def nothing(self, x: Planes) -> Planes:
        op = self.pick(["Identity", "Dropout", "Cast"])
        return x.named(self.op(op, x.name, **({"to": TensorProto.FLOAT} if op == "Cast" else {})))

    def same_shape(self, x: Planes) -> Planes:
        """One branch of a fork."""
        pool = {"kernel_shape": [3, 3], "pads": [1] * 4}
        steps: list[Callable[[Planes], Planes]] = [
            lambda y: y.named(self.net.conv(y.name, y.channels, y.channels, self.pick([1, 3]))),
            lambda y: y.named(self.net.conv(y.name, y.channels, y.channels)),
            lambda y: y.named(self.op("MaxPool", y.name, **pool)),
            lambda y: y.named(
                self.op("AveragePool", y.name, count_include_pad=self.between(0, 1), **pool)
            ),
            self.activation,
            self.affine,
        ]
        for _ in range(self.between(0, 2)):
            x = self.pick(steps)(x)
        return x

    def merge(self, x: Planes) -> Planes:
        op = self.pick(["Add", "Add", "Sub", "Sum", "Mean", "Max", "Min"])
        branches = [self.net.conv(x.name, x.channels, x.channels), self.same_shape(x).name]
        if op in ("Sum", "Mean"):
            branches.append(self.same_shape(x).name)
        elif op in ("Add", "Sub") and self.chance(0.3):
            branches[1] = self.pick([self.pooled, self.reduction])(x).name
        self.dice.shuffle(branches)
        return x.named(self.op(op, *branches))

    def excitation(self, x: Planes) -> Planes:
        summary = self.pick([self.pooled, self.pooled, self.reduction, self.same_shape])(x)
        gate = self.net.conv(summary.name, summary.channels, summary.channels, 1)
        gate = self.op(self.pick(["Sigmoid", "HardSigmoid", "Tanh"]), gate)
        return x.named(self.op("Mul", *self.dice.sample([x.name, gate], 2)))

    def product(self, x: Planes) -> Planes:
        if self.products_left == 0:
            return x
        self.products_left -= 1
        if self.chance(0.3):
            return x.named(self.op("Pow", x.name, 2.0))
        return x.named(self.op("Mul", x.name, self.same_shape(x).name))

    # Movement

    def concatenation(self, x: Planes) -> Planes:
        axis = self.pick([1, 1, 1, 2, 3])
        parts = [self.same_shape(x).name for _ in range(self.between(2, 3))]
        if self.chance(0.15):
            parts[1:] = [self.net.constant(self.numbers(x.shape))]
        return x.shaped(self.op("Concat", *parts, axis=axis), axis, x.shape[axis] * len(parts))

    def split(self, x: Planes) -> Planes:
        axis = self.between(1, 3)
        if x.shape[axis] < 2:
            return x
        first = self.between(1, x.shape[axis] - 1)
        sizes = [first, x.shape[axis] - first]
        if self.net.opset >= 13:
            left, right = self.net.many("Split", 2, x.name, sizes, axis=axis)
        else:
            left, right = self.net.many("Split", 2, x.name, split=sizes, axis=axis)
        changed = self.same_shape(x.shaped(left, axis, first))
        return x.named(self.op("Concat", right, changed.name, axis=axis))

    def selection(self, x: Planes) -> Planes:
        axis = self.between(1, 3)
        length = x.shape[axis]
        if self.chance(0.3):
            indices = [self.between(0, length - 1) for _ in range(self.between(2, 5))]
            return x.shaped(self.op("Gather", x.name, indices, axis=axis), axis, len(indices))
        step = self.pick([1, 2, -1, -2]) if self.net.opset >= 10 else 1
        start, end = self.pick([(0, 2**62), (1, 2**62), (0, -1)] if step > 0 else [(-1, -(2**62))])
        count = len(range(length)[start:end:step])
        if count == 0:
            return x
        if self.net.opset >= 10:
            return x.shaped(self.op("Slice", x.name, [start], [end], [axis], [step]), axis, count)
        name = self.op("Slice", x.name, starts=[start], ends=[end], axes=[axis])
        return x.shaped(name, axis, count)

    def padding(self, x: Planes) -> Planes:
        mode = self.pick(["constant", "constant", "reflect", "edge"])
        top, bottom = (self.between(0, min(2, x.height - 1)) for _ in range(2))
        left, right = (self.between(0, min(2, x.width - 1)) for _ in range(2))
        extra = self.pick([0, 0, 1]) if mode == "constant" else 0
        pads, fill = [0, 0, top, left, 0, extra, bottom, right], self.pick([0.0, 0.0, -0.7])
        if self.net.opset >= 11:
            name = self.op("Pad", x.name, pads, fill, mode=mode)
        else:
            name = self.op("Pad", x.name, pads=pads, value=fill, mode=mode)
        padded = Planes(name, x.channels + extra, x.height + top + bottom, x.width + left + right)
        return self.pick([self.convolution, self.mean_pool, self.max_pool, self.nothing])(padded)

    def shuffle(self, x: Planes) -> Planes:
        if x.channels % 2 != 0 or self.chance(0.3):
            order = [0, *self.dice.sample([1, 2, 3], 3)]
            name = self.op("Transpose", x.name, perm=order)
            return Planes(name, *(x.shape[axis] for axis in order[1:]))
        pairs = self.op("Reshape", x.name, [0, 2, -1, x.height, x.width])
        swapped = self.op("Transpose", pairs, perm=[0, 2, 1, 3, 4])
        return x.named(self.op("Reshape", swapped, self.op("Shape", x.name)))

    def resampling(self, x: Planes) -> Planes:
        if x.channels % 4 == 0:
            mode = {"mode": self.pick(["DCR", "CRD"])} if self.net.opset >= 11 else {}
            name = self.op("DepthToSpace", x.name, blocksize=2, **mode)
            return Planes(name, x.channels // 4, x.height * 2, x.width * 2)
        if x.height % 2 == 0 and x.width % 2 == 0:
            name = self.op("SpaceToDepth", x.name, blocksize=2)
            return Planes(name, x.channels * 4, x.height // 2, x.width // 2)
        if self.net.opset >= 13 and self.chance(0.6):
            return x.shaped(self.op("Resize", x.name, "", [1.0, 1.0, 2.0, 1.0]), 2, 2 * x.height)
        return x.shaped(self.op("Tile", x.name, [1, 2, 1, 1]), 1, 2 * x.channels)

    def with_channels_last(self, x: Planes) -> Planes:
        """What Keras leaves between its transposes."""
        name, channels = self.op("Transpose", x.name, perm=[0, 2, 3, 1]), x.channels
        for _ in range(self.between(1, 3)):
            kind = self.between(0, 3)
            if kind == 0:
                name = self.op(self.pick(["Add", "Mul"]), name, self.numbers([channels]))
            elif kind == 1:
                name, channels = self.op("MatMul", name, self.net.weights(4, channels).T), 4
            elif kind == 2:
                name, channels = (
                    self.op("Concat", name, self.op("Relu", name), axis=3),
                    2 * channels,
                )
            else:
                name = self.op("Relu", name)
        return Planes(self.op("Transpose", name, perm=[0, 3, 1, 2]), channels, x.height, x.width)

    # The whole network

    def flattened(self, x: Planes) -> str:
        name = self.op("Transpose", x.name, perm=[0, 2, 3, 1]) if self.chance(0.3) else x.name
        if self.chance(0.5):
            return self.op("Flatten", name)
        batch = self.op("Gather", self.op("Shape", name), np.int64(0))
        batch = self.listed("Unsqueeze", batch, 13, "axes", [0])
        return self.op("Reshape", name, self.op("Concat", batch, [-1], axis=0))

    def dense(self, name: str, inputs: int, outputs: int) -> str:
        weights, bias = self.net.weights(outputs, inputs), self.numbers([outputs]) / 4
        if self.chance(0.3):
            return self.op("Add", self.op("MatMul", name, weights.T), bias)
        swap_a, swap_b = self.pick([0, 0, 1]), self.between(0, 1)
        name = self.op("Transpose", name) if swap_a else name
        factors = {"alpha": self.pick([1.0, -0.6]), "beta": self.pick([1.0, 0.5])}
        weights = weights if swap_b else weights.T
        return self.op("Gemm", name, weights, bias, transA=swap_a, transB=swap_b, **factors)

    def ends_in_sigmoid(self) -> bool:
        types = [
            n.op_type for n in self.net.nodes if n.op_type not in ("Identity", "Dropout", "Cast")
        ]
        return not types or types[-1] == "Sigmoid"

    def network(self) -> str:
        x = self.input
        if self.channels_last:
            x = x.named(self.op("Transpose", "x", perm=[0, 3, 1, 2]))
        layers = [self.convolution, self.activation] * 3 + [self.affine, self.merge] * 2
        layers += [self.max_pool, self.mean_pool, self.one_dimensional, self.reduction]
        layers += [self.excitation, self.product, self.concatenation, self.split, self.selection]
        layers += [
            self.padding,
            self.shuffle,
            self.resampling,
            self.with_channels_last,
            self.nothing,
        ]
        for _ in range(self.between(2, 7)):
            x = self.pick(layers)(x) if x.size <= MOST_VALUES else self.max_pool(x)
        if self.chance(0.3):
            x = self.pooled(x)
        if self.chance(0.25):
            # The sum keeps a last Sigmoid from being taken for the head.
            return self.op("Add", x.name, 0.1) if self.ends_in_sigmoid() else x.name
        name, size = self.flattened(x), x.size
        if self.chance(0.2):
            name = self.op(
                "BatchNormalization", name, *(self.numbers([size], False) for _ in "abcd")
            )
        if self.chance(0.4):
            name, size = self.op(self.pick(["Relu", "Tanh"]), self.dense(name, size, 12)), 12
        return self.dense(name, size, self.between(2, 8))


def random_network(seed: int) -> tuple[Net, str]:
    """A network, and the name of its scores."""
    generator = Generator(seed)
    return generator.net, generator.network()
