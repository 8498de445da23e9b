"""The layers of nEMGNet (Yoo et al.), narrowed, with global average pooling in place of its dense head."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

_KNEE_UV = 100.0
"""Input is compressed by asinh: linearly below this and logarithmically above, as potentials span three decades."""
_STRIDED_KERNELS = (11, 7, 5)


def _convolution(inputs: int, outputs: int, kernel: int, stride: int = 1) -> list[nn.Module]:
    # Two-dimensional layers of height 1 can use the channels-last layout, in which a CPU trains a third faster.
    return [nn.Conv2d(inputs, outputs, (1, kernel), (1, stride), (0, kernel // 2), bias=False), nn.BatchNorm2d(outputs)]


class _Residual(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        self.branch = nn.Sequential(
            *_convolution(channels, channels, 5), nn.ReLU(), *_convolution(channels, channels, 5)
        )

    def forward(self, features: Tensor) -> Tensor:
        return torch.relu(features + self.branch(features))


class NEMGNet(nn.Module):
    """Microvolts, batch × samples, to logits, batch × classes. `channels` has the width of each reduction block."""

    def __init__(self, channels: Sequence[int], *, classes: int) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for block, (inputs, outputs) in enumerate(zip((1, *channels), channels, strict=False)):
            kernel, stride = (_STRIDED_KERNELS[block], 2) if block < len(_STRIDED_KERNELS) else (3, 1)
            # Pooling before ReLU gives the same result as after it, for half the work.
            layers += [*_convolution(inputs, outputs, kernel, stride), nn.MaxPool2d((1, 2), ceil_mode=True), nn.ReLU()]
            if block >= len(_STRIDED_KERNELS) - 1:
                layers.append(_Residual(outputs))
        self.blocks = nn.Sequential(*layers)
        self.head = nn.Linear(channels[-1], classes)

    def forward(self, samples_uv: Tensor) -> Tensor:
        compressed = torch.asinh(samples_uv / _KNEE_UV)[:, None, None, :]
        logits: Tensor = self.head(self.blocks(compressed).mean(dim=(2, 3)))
        return logits
