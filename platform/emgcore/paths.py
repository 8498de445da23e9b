"""Finding the file that a table or header names, whichever system wrote the name."""

import functools
import time
import unicodedata
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import TypeVar

from emgcore.errors import InputError

_T = TypeVar("_T")
_CLOCK_TICK_NS = 20_000_000


def folded(name: str) -> str:
    """A file name as Windows and macOS compare it."""
    return unicodedata.normalize("NFC", name).casefold()


def per_folder(survey: Callable[[Path], _T]) -> Callable[[Path], _T]:
    """Remember a survey of a folder until its entries change, so that asking once for each file is not quadratic."""

    @functools.lru_cache(maxsize=16)
    def remembered(folder: Path, *_version: int) -> _T:
        return survey(folder)

    def current(folder: Path) -> _T:
        status = folder.stat()
        # A second change within one tick of the file system's clock would leave the time as it is.
        if abs(time.time_ns() - status.st_ctime_ns) < _CLOCK_TICK_NS:
            return survey(folder.absolute())
        return remembered(folder.absolute(), status.st_ino, status.st_ctime_ns)

    return current


@per_folder
def _names(folder: Path) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for child in folder.iterdir():
        names.setdefault(folded(child.name), []).append(child.name)
    return names


def is_inside(path: Path, root: Path | None) -> bool:
    """Whether `path` stays under `root` once links are followed. Without a root, every path does."""
    return root is None or path.resolve().is_relative_to(root.resolve())


def find_beside(path: Path, name: str, *, root: Path | None = None) -> Path | None:
    """The file of that name, in any letter case, in the folder of `path`. A link out of `root` is refused."""
    try:
        found = _descend(path.parent, (name,))
    except OSError:
        return None
    if found and not is_inside(found, root):
        raise InputError(f"{path.name} needs {name}, which leads outside the upload. Put the file itself there.")
    return found


def _descend(folder: Path, parts: tuple[str, ...]) -> Path | None:
    """Follow `parts` down from `folder`, ignoring letter case where the exact name is absent."""
    for part in parts:
        if not (folder / part).exists():
            alike = _names(folder).get(folded(part), [])
            if len(alike) != 1:
                return None
            part = alike[0]
        folder = folder / part
    return folder if folder.is_file() else None


def find_file(written: str, folder: Path, *, root: Path | None = None) -> Path:
    """Resolve a path relative to `folder`. With `root`, a path that leads outside it is refused.

    An absolute path from another computer is tried by its ever shorter endings, and a bare WFDB record name as `.hea`.
    """
    pure = PureWindowsPath(written)
    parts = pure.parts[1:] if pure.anchor else pure.parts
    if not is_inside(folder.joinpath(*parts), root):
        raise InputError(f"{written} leads outside the upload. Give a path inside it.")
    if root is None and written.startswith("/") and Path(written).is_file():
        return Path(written)
    endings = [parts[start:] for start in range(len(parts))] if pure.anchor else [parts]
    for ending in filter(None, endings):
        for candidate in (ending, (*ending[:-1], ending[-1] + ".hea")):
            try:
                found = _descend(folder, candidate)
            except OSError:
                found = None
            if found and is_inside(found, root):
                return found
    raise InputError(f"{written} is missing. Add the file, or correct the path, which is relative to the manifest.")
