"""Uploaded files, which lie in a private folder for as long as their request lasts and no longer."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.core.files.uploadhandler import FileUploadHandler

from emgcore.errors import InputError


@contextmanager
def scratch_folder() -> Iterator[Path]:
    settings.UPLOAD_FOLDER.mkdir(mode=0o700, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=settings.UPLOAD_FOLDER) as folder:
        yield Path(folder)


def erase_leftovers() -> None:
    """Erase what a killed web process left. Call it before the web process starts."""
    shutil.rmtree(settings.UPLOAD_FOLDER, ignore_errors=True)


class ReceivedFile(UploadedFile[bytes]):
    path: Path


class ToFolder(FileUploadHandler):
    """Streams each file to disk and closes it. Django's own handler keeps all open, and a cohort has thousands."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._count = 0
        self.file: IO[bytes]  # Django closes this if the upload breaks off.

    def new_file(self, *args: Any, **kwargs: Any) -> None:
        super().new_file(*args, **kwargs)
        self._count += 1
        self.file = (self._folder / str(self._count)).open("wb")

    def receive_data_chunk(self, raw_data: bytes, start: int) -> None:
        self.file.write(raw_data)

    def file_complete(self, file_size: int) -> ReceivedFile:
        self.file.close()
        received = ReceivedFile(self.file, name=self.file_name, size=file_size)
        received.path = Path(self.file.name)
        return received


def lay_out(files: Sequence[ReceivedFile], paths: Sequence[str], root: Path) -> None:
    """Move the files to their `paths` under `root`. Without paths, they go by their names."""
    if paths and len(paths) != len(files):
        raise InputError(f"There are {len(files)} files but {len(paths)} paths. Send one path for each file, or none.")
    for file, written in zip(files, paths or [str(file.name) for file in files], strict=True):
        pure = PureWindowsPath(written)
        if pure.anchor or ".." in pure.parts or not pure.parts:
            raise InputError(f"{written} leads outside the upload. Give a path inside it.")
        target = root.joinpath(*pure.parts)
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            target.touch(exist_ok=False)
        except (OSError, ValueError):
            raise InputError(f"{written} is in the upload twice, or is no usable name. Rename it.") from None
        file.path.replace(target)
