"""Reading recordings from files. Every reader converts to microvolts, and nothing downstream does."""

from pathlib import Path

from emgcore.errors import InputError
from emgcore.formats import wfdb_record
from emgcore.formats.base import ReadOptions, Record, UnknownChannel, UnknownRate, UnknownUnit

__all__ = ["ReadOptions", "Record", "UnknownChannel", "UnknownRate", "UnknownUnit", "read_record"]


def read_record(path: Path, options: ReadOptions | None = None) -> Record:
    """Read one recording, or raise an `InputError` that says what to do."""
    if not path.is_file():
        raise InputError(f"{path} is missing. Check the path.")
    return wfdb_record.read(path, options or ReadOptions())
