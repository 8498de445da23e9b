"""SqueezeNet (Iandola et al. 2016) in one dimension, with batch norm added so that it trains in as few steps."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from inference.methods.networks.layers import Pooled, convolution, halve


class _Fire(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        squeezed = outputs // 4
        self.squeeze = nn.Sequential(convolution(inputs, squeezed, 1), nn.ReLU())
        self.narrow = convolution(squeezed, outputs // 2, 1)
        self.wide = convolution(squeezed, outputs - outputs // 2, 3)

    def forward(self, features: Tensor) -> Tensor:
        squeezed = self.squeeze(features)
        return torch.relu(torch.cat([self.narrow(squeezed), self.wide(squeezed)], dim=1))


class SqueezeNet(Pooled):
    """`channels` has the width of the stem, and then of each pair of fire modules."""

    def __init__(self, channels: Sequence[int], *, classes: int) -> None:
        body: list[nn.Module] = []
        for inputs, outputs in pairwise(channels):
            body += [_Fire(inputs, outputs), _Fire(outputs, outputs), halve()]
        super().__init__(channels[0], body, channels[-1], classes)
