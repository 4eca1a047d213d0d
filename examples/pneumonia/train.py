"""Trains a small CNN on chest X-rays. Usage: python3 -m examples.pneumonia.train DATA"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from examples import training

EPOCHS = 12


def network() -> nn.Sequential:
    return nn.Sequential(
        *training.convolution(1, 16, 3),
        nn.MaxPool2d(2),
        *training.convolution(16, 32, 3),
        nn.MaxPool2d(2),
        *training.convolution(32, 32, 3),
        nn.Flatten(),
        nn.Linear(288, 2),
    )


def load(file: Path, part: str) -> tuple[Tensor, Tensor]:
    data = np.load(file)
    return training.as_inputs(data[f"{part}_images"]), training.as_classes(data[f"{part}_labels"])


def balance(scans: Tensor, classes: Tensor) -> tuple[Tensor, Tensor]:
    """Three in four training scans show pneumonia, so each normal one is shown three times."""
    repeats = torch.where(classes == 0, 3, 1)
    return scans.repeat_interleave(repeats, dim=0), classes.repeat_interleave(repeats)


def augment(batch: Tensor, _progress: float) -> Tensor:
    """Varies position, contrast and brightness, as X-ray machines do."""
    contrast, brightness = 2 * torch.rand(2, len(batch), 1, 1, 1) - 1
    return (training.distort(batch, 0.1) - 0.5) * (1 + 0.3 * contrast) + 0.5 + 0.1 * brightness


def main() -> None:
    output = Path(__file__).with_name("pneumonia.onnx")
    arguments = training.start(__doc__, "MedMNIST's pneumoniamnist.npz", output)
    model = network()
    trainer = training.Trainer(model, augment, smoothing=0.05)
    trainer.fit(*balance(*load(arguments.data, "train")), EPOCHS, arguments.checkpoint)
    training.finish(model, *load(arguments.data, "test"), arguments.output)


if __name__ == "__main__":
    main()
