"""DenseNet (Huang et al. 2017) in one dimension, with batch norm after each convolution so that it folds."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from inference.methods.networks.layers import Pooled, convolution

_LAYERS_PER_BLOCK = 3


class _DenseLayer(nn.Module):
    def __init__(self, inputs: int, growth: int) -> None:
        super().__init__()
        self.branch = nn.Sequential(
            convolution(inputs, 2 * growth, 1), nn.ReLU(), convolution(2 * growth, growth, 3), nn.ReLU()
        )

    def forward(self, features: Tensor) -> Tensor:
        return torch.cat([features, self.branch(features)], dim=1)


class DenseNet(Pooled):
    """`channels` has the width at the start of each dense block. Every layer adds half as many."""

    def __init__(self, channels: Sequence[int], *, classes: int) -> None:
        body: list[nn.Module] = []
        width = channels[0]
        for block, start in enumerate(channels):
            if block:
                body += [convolution(width, start, 1), nn.ReLU(), nn.AvgPool2d((1, 2), ceil_mode=True)]
            growth = start // 2
            body += [_DenseLayer(start + layer * growth, growth) for layer in range(_LAYERS_PER_BLOCK)]
            width = start + _LAYERS_PER_BLOCK * growth
        super().__init__(channels[0], body, width, classes)
