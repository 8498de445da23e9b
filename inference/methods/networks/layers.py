"""What the one-dimensional ResNet, DenseNet and SqueezeNet share."""

import torch
from torch import Tensor, nn

_KNEE_UV = 100.0


def convolution(inputs: int, outputs: int, kernel: int, stride: int = 1) -> nn.Sequential:
    """With batch norm straight after it, where it can be folded in. Height 1 allows the channels-last layout."""
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, (1, kernel), (1, stride), (0, kernel // 2), bias=False), nn.BatchNorm2d(outputs)
    )


def halve() -> nn.Module:
    return nn.MaxPool2d((1, 2), ceil_mode=True)


class Pooled(nn.Module):
    """Microvolts, batch × samples, to logits, batch × classes: a strided stem, `body`, and an average over time."""

    def __init__(self, stem: int, body: list[nn.Module], features: int, classes: int) -> None:
        super().__init__()
        self.blocks = nn.Sequential(convolution(1, stem, 7, 2), halve(), nn.ReLU(), *body)
        self.head = nn.Linear(features, classes)

    def forward(self, samples_uv: Tensor) -> Tensor:
        compressed = torch.asinh(samples_uv / _KNEE_UV)[:, None, None, :]
        logits: Tensor = self.head(self.blocks(compressed).mean(dim=(2, 3)))
        return logits
