"""ResNet-18 (He et al. 2016) in one dimension."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from inference.methods.networks.layers import Pooled, convolution


class _Block(nn.Module):
    def __init__(self, inputs: int, outputs: int, stride: int) -> None:
        super().__init__()
        self.branch = nn.Sequential(
            convolution(inputs, outputs, 3, stride), nn.ReLU(), convolution(outputs, outputs, 3)
        )
        self.shortcut = nn.Identity() if (inputs, stride) == (outputs, 1) else convolution(inputs, outputs, 1, stride)

    def forward(self, features: Tensor) -> Tensor:
        return torch.relu(self.shortcut(features) + self.branch(features))


class ResNet(Pooled):
    """`channels` has the width of each stage of two blocks."""

    def __init__(self, channels: Sequence[int], *, classes: int) -> None:
        body: list[nn.Module] = []
        for stage, (inputs, outputs) in enumerate(zip((channels[0], *channels), channels, strict=False)):
            body += [_Block(inputs, outputs, 2 if stage else 1), _Block(outputs, outputs, 1)]
        super().__init__(channels[0], body, channels[-1], classes)
