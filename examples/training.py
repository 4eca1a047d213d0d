"""The recipe that trains the example networks on one CPU core, and their export to ONNX."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import numpy.typing as npt
import torch
from torch import Tensor, nn
from torch.nn.utils import fusion

BATCH = 100
FILTER_RATE = 0.04
ADAM_RATE = 0.004

# Makes the network's input of a batch of pictures, given the share of the training that is done.
Augmentation = Callable[[Tensor, float], Tensor]


def start(description: str, data: str, output: Path) -> argparse.Namespace:
    """Reads the command line, and makes the run repeatable."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help=data)
    parser.add_argument("-o", "--output", type=Path, default=output)
    parser.add_argument("--checkpoint", type=Path, help="saved each epoch, and resumed from")
    torch.set_num_threads(1)
    torch.manual_seed(0)
    return parser.parse_args()


def as_inputs(pictures: npt.NDArray[np.uint8]) -> Tensor:
    """Grey (N, H, W) or colour (N, H, W, 3) pixels, as (N, C, H, W) values from 0 to 1."""
    return torch.tensor(pictures).reshape(*pictures.shape[:3], -1).permute(0, 3, 1, 2) / 255


def as_classes(labels: npt.NDArray[np.uint8]) -> Tensor:
    return torch.tensor(labels).flatten().long()


def convolution(inputs: int, outputs: int, size: int, padding: int = 0) -> list[nn.Module]:
    """A convolution and its ReLU. The normalisation between them is folded away on export."""
    filters = nn.Conv2d(inputs, outputs, size, padding=padding, bias=False)
    return [filters, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)]


def distort(batch: Tensor, amount: float) -> Tensor:
    """Shifts, turns, shears and scales each picture a little."""
    matrices = torch.eye(2, 3) + amount * (2 * torch.rand(len(batch), 2, 3) - 1)
    grid = nn.functional.affine_grid(matrices, list(batch.shape), align_corners=False)
    return nn.functional.grid_sample(batch, grid, padding_mode="border", align_corners=False)


def _orthogonalise(matrix: Tensor) -> Tensor:
    """Brings all singular values near 1, by Muon's Newton-Schulz iteration (Jordan et al.)."""
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(4):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix


def _step_filters(filters: Tensor, momentum: Tensor, rate: float) -> None:
    """A step of Muon, which needs far fewer epochs than SGD.

    BatchNorm undoes the scale of the filters, so it is held fixed and `rate` is a relative step.
    """
    assert filters.grad is not None
    momentum.mul_(0.85).add_(filters.grad)
    direction = _orthogonalise((filters.grad + 0.85 * momentum).flatten(1))
    filters.mul_(len(filters) ** 0.5 / filters.norm())
    filters.sub_(direction.reshape(filters.shape), alpha=rate)
    filters.grad = None


class Trainer:
    """Muon for the convolutions and Adam for the rest, at rates that fall linearly to zero."""

    def __init__(self, network: nn.Module, augment: Augmentation, smoothing: float = 0) -> None:
        self.network = network
        self.augment = augment
        self.loss = nn.CrossEntropyLoss(label_smoothing=smoothing)
        for weights in network.parameters():
            if weights.dim() == 4:
                weights.data = weights.data.contiguous(memory_format=torch.channels_last)
        self.filters = [weights for weights in network.parameters() if weights.dim() == 4]
        self.momenta = [torch.zeros_like(filters) for filters in self.filters]
        others = [weights for weights in network.parameters() if weights.dim() != 4]
        self.adam = torch.optim.AdamW(others, weight_decay=0.05)

    def fit(self, inputs: Tensor, classes: Tensor, epochs: int, checkpoint: Path | None) -> None:
        done = self._resume(checkpoint) if checkpoint and checkpoint.exists() else 0
        self.network.train()
        for epoch in range(done, epochs):
            torch.manual_seed(epoch)
            batches = torch.randperm(len(inputs)).split(BATCH)
            losses = [
                self._step(inputs[batch], classes[batch], (epoch + i / len(batches)) / epochs)
                for i, batch in enumerate(batches)
            ]
            print(f"epoch {epoch + 1} of {epochs}: loss {np.mean(losses):.4f}", flush=True)
            if checkpoint:
                self._save(checkpoint, epoch + 1)

    def _step(self, inputs: Tensor, classes: Tensor, progress: float) -> float:
        inputs = self.augment(inputs, progress).contiguous(memory_format=torch.channels_last)
        loss = self.loss(self.network(inputs), classes)
        loss.backward()
        self.adam.param_groups[0]["lr"] = ADAM_RATE * (1 - progress)
        self.adam.step()
        self.adam.zero_grad()
        with torch.no_grad():
            for filters, momentum in zip(self.filters, self.momenta, strict=True):
                _step_filters(filters, momentum, FILTER_RATE * (1 - progress))
        return float(loss)

    def _save(self, checkpoint: Path, epochs: int) -> None:
        partial = checkpoint.with_suffix(".partial")
        state = (epochs, self.network.state_dict(), self.adam.state_dict(), self.momenta)
        torch.save(state, partial)
        partial.replace(checkpoint)

    def _resume(self, checkpoint: Path) -> int:
        epochs, network, adam, self.momenta = torch.load(checkpoint)
        self.network.load_state_dict(network)
        self.adam.load_state_dict(adam)
        return int(epochs)


def fold_normalisation(network: nn.Sequential) -> nn.Sequential:
    """The same function as the network's in evaluation, without its BatchNorm layers."""
    layers: list[nn.Module] = []
    for layer in network.eval():
        if isinstance(layer, nn.BatchNorm2d):
            layers.append(fusion.fuse_conv_bn_eval(layers.pop(), layer))
        elif isinstance(layer, nn.BatchNorm1d):
            layers.append(fusion.fuse_linear_bn_eval(layers.pop(), layer))
        else:
            layers.append(layer)
    return nn.Sequential(*layers).eval()


def finish(network: nn.Sequential, inputs: Tensor, classes: Tensor, output: Path) -> None:
    """Exports the network, and only then looks at the test set."""
    folded = fold_normalisation(network)
    example = (torch.zeros(1, *inputs.shape[1:]),)
    torch.onnx.export(
        folded,
        example,
        str(output),
        input_names=["picture"],
        output_names=["scores"],
        opset_version=13,
    )
    with torch.no_grad():
        answers = torch.cat([folded(batch).argmax(1) for batch in inputs.split(BATCH)])
    print(f"{output}: {int((answers == classes).sum())} of {len(classes)} test pictures right")
