"""Exports a pretrained ResNet from Hugging Face to ONNX. Needs neither torch nor timm."""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import Any

import onnx
from huggingface_hub import hf_hub_download
from onnx import TensorProto, helper, numpy_helper
from safetensors.numpy import load_file

MODELS = {"resnet18": "timm/resnet18.a1_in1k", "resnet50": "timm/resnet50.a1_in1k"}

# timm's repositories leave out the class names; this one lists the same 1,000.
LABELS = "microsoft/resnet-50"


class ResNet:
    """Builds the graph. The names of the weights tell the depth and the kind of block."""

    def __init__(self, weights_file: str) -> None:
        self.weights = load_file(weights_file)
        self.nodes: list[onnx.NodeProto] = []

    def node(self, kind: str, name: str, *inputs: str, **attributes: Any) -> str:
        self.nodes.append(helper.make_node(kind, inputs, [name], name, **attributes))
        return name

    def relu(self, x: str) -> str:
        return self.node("Relu", f"{x}.relu", x)

    def convolution(self, x: str, name: str, norm: str, stride: int) -> str:
        size = self.weights[f"{name}.weight"].shape[-1]
        window = {"kernel_shape": [size] * 2, "strides": [stride] * 2, "pads": [size // 2] * 4}
        x = self.node("Conv", name, x, f"{name}.weight", **window)
        statistics = [f"{norm}.{key}" for key in ("weight", "bias", "running_mean", "running_var")]
        return self.node("BatchNormalization", norm, x, *statistics)

    def block(self, x: str, name: str, stride: int) -> str:
        shortcut = x
        if f"{name}.downsample.0.weight" in self.weights:
            shortcut = self.convolution(x, f"{name}.downsample.0", f"{name}.downsample.1", stride)
        strides = [1, stride, 1] if f"{name}.conv3.weight" in self.weights else [stride, 1]
        for i, step in enumerate(strides, 1):
            x = self.convolution(x, f"{name}.conv{i}", f"{name}.bn{i}", step)
            if i < len(strides):
                x = self.relu(x)
        return self.relu(self.node("Add", name, x, shortcut))

    def model(self) -> onnx.ModelProto:
        x = self.relu(self.convolution("picture", "conv1", "bn1", 2))
        x = self.node("MaxPool", "maxpool", x, kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4)
        for stage in range(1, 5):
            i = 0
            while f"layer{stage}.{i}.conv1.weight" in self.weights:
                x = self.block(x, f"layer{stage}.{i}", 2 if stage > 1 and i == 0 else 1)
                i += 1
        x = self.node("Flatten", "features", self.node("GlobalAveragePool", "pool", x))
        self.node("Gemm", "scores", x, "fc.weight", "fc.bias", transB=1)
        used = [name for node in self.nodes for name in node.input if name in self.weights]
        graph = helper.make_graph(
            self.nodes,
            "resnet",
            [helper.make_tensor_value_info("picture", TensorProto.FLOAT, [1, 3, 224, 224])],
            [helper.make_tensor_value_info("scores", TensorProto.FLOAT, [1, 1000])],
            [numpy_helper.from_array(self.weights[name], name) for name in used],
        )
        return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=7)


def class_names() -> list[str]:
    synonyms = json.loads(Path(hf_hub_download(LABELS, "config.json")).read_bytes())["id2label"]
    return [synonyms[str(i)].split(",")[0] for i in range(len(synonyms))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=MODELS)
    parser.add_argument("folder", type=Path, help="where to write MODEL.onnx and labels.txt")
    arguments = parser.parse_args()
    weights = hf_hub_download(MODELS[arguments.model], "model.safetensors")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    onnx.save(ResNet(weights).model(), arguments.folder / f"{arguments.model}.onnx")
    (arguments.folder / "labels.txt").write_text("\n".join(class_names()) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
