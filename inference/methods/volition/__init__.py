"""Finding the voluntary contraction in a needle recording (Chung et al.). Nothing here imports torch until it runs."""

import functools
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from inference.methods.volition.model import VolitionModel


@functools.cache
def starter_detector() -> "VolitionModel":
    """The detector that this release ships."""
    from inference.methods.model_file import VOLITION_STARTER_PATH, load_volition_model  # It imports this package.

    return load_volition_model(VOLITION_STARTER_PATH.read_bytes(), VOLITION_STARTER_PATH.name)
