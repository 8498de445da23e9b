"""Finding the file that a table or header names, whichever system wrote the name."""

import unicodedata
from pathlib import Path, PureWindowsPath

from emgcore.errors import InputError


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _descend(folder: Path, parts: tuple[str, ...]) -> Path | None:
    """Follow `parts` down from `folder`, ignoring letter case where the exact name is absent."""
    for part in parts:
        if not (folder / part).exists():
            alike = [child for child in folder.iterdir() if _folded(child.name) == _folded(part)]
            if len(alike) != 1:
                return None
            part = alike[0].name
        folder = folder / part
    return folder if folder.is_file() else None


def find_file(written: str, folder: Path, *, root: Path | None = None) -> Path:
    """Resolve a path relative to `folder`. With `root`, a path that leads outside it is refused.

    An absolute path from another computer is tried by its ever shorter endings, and a bare WFDB record name as `.hea`.
    """
    pure = PureWindowsPath(written)
    parts = pure.parts[1:] if pure.anchor else pure.parts
    if root is not None and not folder.joinpath(*parts).resolve().is_relative_to(root.resolve()):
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
            if found and (root is None or found.resolve().is_relative_to(root.resolve())):
                return found
    raise InputError(f"{written} is missing. Add the file, or correct the path, which is relative to the manifest.")
