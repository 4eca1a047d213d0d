"""Trains the paper's CIFAR-10 network. Usage: python3 -m examples.cifar10.train DATA"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from examples import training

EPOCHS = 16
SHIFT = 2


def network() -> nn.Sequential:
    return nn.Sequential(
        *training.convolution(3, 64, 3, padding=1),
        *training.convolution(64, 64, 3, padding=1),
        nn.AvgPool2d(2),
        *training.convolution(64, 64, 3, padding=1),
        *training.convolution(64, 64, 3, padding=1),
        nn.AvgPool2d(2),
        *training.convolution(64, 64, 3, padding=1),
        *training.convolution(64, 64, 1),
        *training.convolution(64, 16, 1),
        nn.Flatten(),
        nn.Linear(1024, 10),
    )


def load(folder: Path, part: str) -> tuple[Tensor, Tensor]:
    files = [np.load(file) for file in sorted(folder.glob(f"cifar10_{part}*.npz"))]
    return (
        training.as_inputs(np.concatenate([file["images"] for file in files])),
        training.as_classes(np.concatenate([file["labels"] for file in files])),
    )


def augment(batch: Tensor, progress: float) -> Tensor:
    """Mirrors and shifts. Early epochs see smaller pictures, which cost far less."""
    mirrored = torch.where(torch.rand(len(batch), 1, 1, 1) < 0.5, batch.flip(3), batch)
    padded = nn.functional.pad(mirrored, [SHIFT] * 4, mode="reflect")
    corners = torch.randint(2 * SHIFT + 1, (len(batch), 2)).tolist()
    batch = torch.stack([padded[i, :, y : y + 32, x : x + 32] for i, (y, x) in enumerate(corners)])
    side = 16 if progress < 0.25 else 24 if progress < 0.625 else 32
    return nn.functional.interpolate(batch, size=side, mode="bilinear")


def main() -> None:
    arguments = training.start(
        __doc__,
        "a folder with cifar10_train*.npz and cifar10_test.npz: uint8 NHWC `images`, and `labels`",
        Path(__file__).with_name("cifar10.onnx"),
    )
    model = network()
    # The features of the small early pictures are enlarged to what the dense layer takes.
    any_size = nn.Sequential(model[:-2], nn.Upsample(size=8, mode="bilinear"), model[-2:])
    trainer = training.Trainer(any_size, augment, smoothing=0.1)
    trainer.fit(*load(arguments.data, "train"), EPOCHS, arguments.checkpoint)
    training.finish(model, *load(arguments.data, "test"), arguments.output)


if __name__ == "__main__":
    main()
