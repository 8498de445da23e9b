"""Moving a network between a device and plain arrays, and predicting with it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import nn

from emgcore.errors import InputError
from emgcore.signal import Samples
from inference.methods.base import Probabilities, Weights


def device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


def place(network: nn.Module) -> nn.Module:
    return network.to(device(), memory_format=torch.channels_last)  # type: ignore[call-overload,no-any-return]


@contextmanager
def reproducibly() -> Iterator[None]:
    """Run on one thread, so that results do not depend on the number of cores.

    Networks this small gain little from more, and lose much when torch's threads wait for a busy core.
    """
    threads, deterministic = torch.get_num_threads(), torch.backends.cudnn.deterministic
    torch.set_num_threads(1)
    torch.backends.cudnn.deterministic = True
    try:
        yield
    finally:
        torch.set_num_threads(threads)
        torch.backends.cudnn.deterministic = deterministic


def export(network: nn.Module) -> Weights:
    return {name: tensor.cpu().numpy().copy() for name, tensor in network.state_dict().items()}


def restore(network: nn.Module, weights: Weights) -> nn.Module:
    try:
        network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
    except RuntimeError:
        raise InputError("The model's weights do not fit its network. Train the model again.") from None
    return place(network).eval()


def predict(network: nn.Module, batches: Iterable[Samples]) -> Probabilities:
    with reproducibly(), torch.inference_mode():
        logits = torch.cat([network(torch.from_numpy(batch).to(device())) for batch in batches])
        return np.asarray(logits.cpu().double().softmax(dim=1).numpy())
