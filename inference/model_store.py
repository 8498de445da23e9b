"""Models into and out of Postgres."""

import functools
import hashlib
from typing import Any
from uuid import UUID

from django.db import IntegrityError, transaction

from inference.methods.base import Model
from inference.methods.model_file import STARTER_PATH, load_model, read_header
from inference.models import ModelFile, TrainedModel


@transaction.atomic
def store_model(data: bytes, *, name: str, **fields: Any) -> TrainedModel:
    """Store a model file under `name`, with a number added if that is taken."""
    header = read_header(data)
    taken = {
        held.lower() for held in TrainedModel.objects.filter(name__istartswith=name).values_list("name", flat=True)
    }
    candidates = [name, *(f"{name} ({number})" for number in range(2, len(taken) + 2))]
    model = TrainedModel.objects.create(
        name=next(candidate for candidate in candidates if candidate.lower() not in taken),
        method=header.method,
        settings=header.settings,
        card=header.card,
        fingerprints=header.fingerprints,
        checksum=hashlib.sha256(data).hexdigest(),
        **fields,
    )
    ModelFile.objects.create(model=model, data=data)
    return model


def starter_model() -> TrainedModel:
    """The model that this release ships. It is stored like any other, so that its results outlive an upgrade."""
    data = STARTER_PATH.read_bytes()
    stored = TrainedModel.objects.filter(is_starter=True, checksum=hashlib.sha256(data).hexdigest())
    try:
        return stored.first() or store_model(data, name="Starter model", is_starter=True)
    except IntegrityError:  # Another process was first.
        return stored.get()


@functools.lru_cache(maxsize=4)
def loaded_model(key: UUID) -> Model:
    return load_model(bytes(ModelFile.objects.get(model=key).data))
