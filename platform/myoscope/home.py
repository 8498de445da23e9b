"""The folder that holds a site's state."""

import fcntl
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from emgcore.errors import InputError


def home() -> Path:
    folder = Path(os.environ.get("MYOSCOPE_HOME") or platformdirs.user_data_path("myoscope")).expanduser().resolve()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be made: {error.strerror}. Set MYOSCOPE_HOME to a folder of yours."
        ) from None
    return folder


def scratch() -> Path:
    """Where uploads and unpacked archives lie while they are read."""
    return home() / "uploads"


def write_private(path: Path, text: str) -> None:
    """Write a file that only its owner can read, whole or not at all."""
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:
        draft.write(text)
    Path(draft.name).replace(path)


@contextmanager
def exclusively(name: str) -> Iterator[None]:
    """Hold a lock among all processes of this home. The system frees it even after `kill -9`."""
    with (home() / f"{name}.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def secret_key() -> str:
    path = home() / "secret_key"
    with exclusively("secret"):
        if not path.exists():
            write_private(path, secrets.token_urlsafe(50))
    return path.read_text().strip()
