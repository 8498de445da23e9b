"""Gradient ascent on a network's input."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import nn

from emgcore.signal import Samples
from inference.methods.base import Probabilities, Progress
from inference.methods.networks import running
from inference.methods.networks.nemgnet import KNEE_UV

_INITIAL_SPREAD, _LEARNING_RATE, _JITTER_SHARE = 0.5, 0.01, 0.125
_LARGEST = 5.0
"""7 mV. Without a bound, the simplest way to look more neuropathic is to grow for ever."""
_SIZE_PENALTY = 0.05


def maximise(
    networks: Sequence[nn.Module], classes: Sequence[int], width: int, steps: int, seed: int, progress: Progress
) -> tuple[Samples, Probabilities]:
    """An input for each class, and the probability that it gets. The networks take turns, a step each.

    The start, rate and jitter are the paper's, on the compressed scale that the networks read.
    """
    rng, device = np.random.default_rng(seed), running.device()
    start = rng.normal(0, _INITIAL_SPREAD, (len(classes), width)).astype(np.float32)
    inputs, wanted = torch.tensor(start, device=device, requires_grad=True), torch.tensor(classes, device=device)
    optimiser = torch.optim.Adam([inputs], _LEARNING_RATE)
    reach = round(_JITTER_SHARE * width)
    with running.reproducibly():
        for step in range(steps):
            jittered = inputs.roll(int(rng.integers(-reach, reach + 1)), dims=1)
            logits = networks[step % len(networks)](KNEE_UV * jittered.sinh())
            loss = nn.functional.cross_entropy(logits, wanted) + _SIZE_PENALTY * inputs.square().mean()
            optimiser.zero_grad()
            torch.autograd.backward(loss)
            optimiser.step()
            inputs.detach().clamp_(-_LARGEST, _LARGEST)
            progress(step + 1, steps)
    samples_uv = (KNEE_UV * inputs.detach().sinh()).cpu().numpy()
    probabilities = np.mean([running.predict(network, [samples_uv]) for network in networks], axis=0)
    return samples_uv, probabilities[np.arange(len(classes)), classes]
