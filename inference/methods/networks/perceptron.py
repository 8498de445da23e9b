"""A classifier of feature vectors."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

_HIDDEN = 64


class Perceptron(nn.Module):
    """Batch × features to logits. It carries the scaling of its training data, so that no other can leak in."""

    means: Tensor
    spreads: Tensor

    def __init__(self, means: NDArray[np.float32], spreads: NDArray[np.float32], *, classes: int) -> None:
        super().__init__()
        self.register_buffer("means", torch.tensor(means))
        self.register_buffer("spreads", torch.tensor(spreads))
        self.layers = nn.Sequential(nn.Linear(len(means), _HIDDEN), nn.ReLU(), nn.Linear(_HIDDEN, classes))

    def forward(self, features: Tensor) -> Tensor:
        logits: Tensor = self.layers((features - self.means) / self.spreads)
        return logits
