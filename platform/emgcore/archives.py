"""Unpacking a zip, within limits and inside its folder."""

import shutil
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path, PurePath, PureWindowsPath

from emgcore.errors import InputError

MAX_FILES = 20_000
MAX_UPLOAD_BYTES = 16 * 2**30
MAX_EXPANSION = 100
"""Recordings as text shrink about tenfold."""
_ALWAYS_ALLOWED_BYTES = 64 * 2**20
_UTF8_FLAG = 0x800


def is_clutter(name: PurePath) -> bool:
    """Whether an operating system or an open spreadsheet left this file."""
    hidden = any(part.startswith((".", "~$")) or part == "__MACOSX" for part in name.parts)
    return hidden or name.name.lower() in ("thumbs.db", "desktop.ini")


def is_archive(path: Path) -> bool:
    """Whether `path` is a zip of files, as opposed to an Office document, which is a zip too."""
    with suppress(OSError), path.open("rb") as file:
        if file.read(4) in (b"PK\x03\x04", b"PK\x05\x06"):
            with suppress(zipfile.BadZipFile, ValueError), zipfile.ZipFile(file) as archive:
                return not {"[Content_Types].xml", "mimetype"} & set(archive.namelist())
            return path.suffix.lower() == ".zip"
    return False


def new_file(written: str, root: Path) -> Path:
    """Make an empty file at the relative path `written`, which must be new and stay under `root`."""
    pure = PureWindowsPath(written)
    if pure.anchor or ".." in pure.parts or not pure.parts:
        raise InputError(f"{written} leads outside the upload. Give a path inside it.")
    target = root.joinpath(*pure.parts)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        target.touch(exist_ok=False)
    except (OSError, ValueError, RecursionError):
        raise InputError(f"{written} is in the upload twice, or is no usable name. Rename it.") from None
    return target


def unpack(path: Path, folder: Path, *, room_bytes: int = MAX_UPLOAD_BYTES) -> int:
    """Unpack into `folder` and return the bytes written. zipfile reads no more of a member than it declares."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]
            expanded = sum(member.file_size for member in members)
            plausible = max(_ALWAYS_ALLOWED_BYTES, MAX_EXPANSION * path.stat().st_size)
            limit = min(room_bytes, plausible, shutil.disk_usage(folder).free // 2)
            if expanded > limit or len(members) > MAX_FILES:
                raise InputError(
                    f"{path.name} expands to {expanded // 2**20:,} MB in {len(members):,} files, and the limit for it "
                    f"is {limit // 2**20:,} MB in {MAX_FILES:,}. Send it in parts, or unpacked."
                )
            for member in members:
                with archive.open(member) as packed, new_file(_name_of(member), folder).open("wb") as file:
                    shutil.copyfileobj(packed, file)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise InputError(f"{path.name} is damaged, has a password or is packed in a rare way. Zip it again.") from None
    return expanded


def _name_of(member: zipfile.ZipInfo) -> str:
    """macOS writes names in UTF-8 without saying so."""
    if not member.flag_bits & _UTF8_FLAG:
        with suppress(UnicodeError):
            return member.filename.encode("cp437").decode()
    return member.filename
