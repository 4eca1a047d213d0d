"""Trains the paper's MNIST network. Usage: python3 -m examples.mnist.train DATA"""

from __future__ import annotations

import gzip
from pathlib import Path

import numpy as np
from torch import Tensor, nn

from examples import training

EPOCHS = 8


def network() -> nn.Sequential:
    return nn.Sequential(
        *training.convolution(1, 16, 5),
        nn.MaxPool2d(2),
        *training.convolution(16, 16, 5),
        nn.MaxPool2d(2),
        nn.Flatten(),
        nn.Linear(256, 100),
        nn.BatchNorm1d(100),
        nn.ReLU(),
        nn.Linear(100, 10),
    )


def load(folder: Path, part: str) -> tuple[Tensor, Tensor]:
    images = gzip.decompress((folder / f"{part}-images-idx3-ubyte.gz").read_bytes())
    labels = gzip.decompress((folder / f"{part}-labels-idx1-ubyte.gz").read_bytes())
    return (
        training.as_inputs(np.frombuffer(images, np.uint8, offset=16).reshape(-1, 28, 28)),
        training.as_classes(np.frombuffer(labels, np.uint8, offset=8)),
    )


def augment(batch: Tensor, progress: float) -> Tensor:
    return training.distort(batch, 0.15 - 0.08 * progress)


def main() -> None:
    output = Path(__file__).with_name("mnist.onnx")
    arguments = training.start(__doc__, "the folder with MNIST's four gzipped idx files", output)
    model = network()
    trainer = training.Trainer(model, augment)
    trainer.fit(*load(arguments.data, "train"), EPOCHS, arguments.checkpoint)
    training.finish(model, *load(arguments.data, "t10k"), arguments.output)


if __name__ == "__main__":
    main()
