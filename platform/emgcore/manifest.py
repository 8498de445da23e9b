"""Manifests: tables that say which patient and muscle each file belongs to."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from emgcore import vocabulary
from emgcore.errors import InputError, InputErrors
from emgcore.formats import ReadOptions, Record, read_record
from emgcore.muscles import muscle_name
from emgcore.paths import find_file
from emgcore.tables import read_table
from emgcore.text import parse_number
from emgcore.units import parse_unit
from emgcore.vocabulary import is_blank, plain, synonyms

REQUIRED_COLUMNS = ("file", "patient", "muscle")
MAX_NAME_LENGTH = 100

_COLUMNS = synonyms(
    {
        "file": "filename, file name, path, file path, filepath, record, recording",
        "patient": "patient id, patientid, subject, subject id, participant, participant id, pid",
        "muscle": "muscle name",
        "side": "laterality",
        "diagnosis": "dx, label, class, group, reference diagnosis",
        "site": "hospital, centre, center, institution",
        "rate_hz": "rate, fs, fs hz, sampling rate, sampling rate hz, sample rate, sample rate hz, sampling frequency",
        "unit": "units",
        "age": "age years, age y",
        "sex": "gender",
    }
)
_PATIENT_FACTS = ("diagnosis", "age_years", "sex")


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One row of a manifest. `place`, `path` and `patient` may identify someone, and must not be stored."""

    place: str
    path: Path
    patient: str
    muscle: str
    side: str = ""
    diagnosis: str = ""
    site: str = ""
    age_years: int | None = None
    sex: str = ""
    options: ReadOptions = field(default_factory=ReadOptions)

    @property
    def patient_key(self) -> tuple[str, str]:
        """Equal for all rows of one person: two sites may both have a patient "01"."""
        return self.site.casefold(), self.patient.casefold()


@dataclass
class Manifest:
    """The sound rows of a manifest, and a message for each fault of the others."""

    entries: list[Entry] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def records(self) -> Iterator[tuple[Entry, Record]]:
        """Read the files one at a time. After the last, raise every problem of the rows and the files together."""
        for entry in self.entries:
            try:
                record = read_record(entry.path, entry.options)
            except InputError as error:
                self.problems.append(f"{entry.place}: {error}")
            else:
                yield entry, record
        if self.problems:
            raise InputErrors(sorted(self.problems, key=_natural_order))


def _natural_order(text: str) -> list[str]:
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", text)]


def _score_header(cells: list[str]) -> int:
    known = {_COLUMNS[plain(cell)] for cell in cells if plain(cell) in _COLUMNS}
    return len(known) if len(known) > 1 else 0


def is_manifest(path: Path) -> bool:
    """Whether `path` holds a table with some of a manifest's columns, as opposed to a recording."""
    try:
        return read_table(path, _score_header) is not None
    except InputError:
        return False


def read_manifest(path: Path, *, root: Path | None = None) -> Manifest:
    """Read a manifest without opening its recordings. With `root`, its paths must stay inside that folder."""
    table = read_table(path, _score_header)
    if table is None:
        raise InputError(f"{path.name} has no header row. It needs the columns {', '.join(REQUIRED_COLUMNS)}.")
    columns = _find_columns(table.header, path.name)
    if not table.rows:
        raise InputError(f"{path.name} has no rows under its header. Add one for each recording.")
    manifest = Manifest()
    for number, cells in table.rows:
        place = f"{path.name}, row {number}"
        values = {column: cells[at] for column, at in columns.items() if at < len(cells)}
        try:
            if any(cells[len(table.header) :]):
                raise InputError("It has more cells than the header. Put quotes round a value that holds a comma.")
            manifest.entries.append(_entry(place, values, path.parent, root))
        except InputError as error:
            manifest.problems += [f"{place}: {problem}" for problem in error.problems]
    manifest.entries = list(_share_patient_facts(manifest.entries, manifest.problems))
    return manifest


def _find_columns(header: list[str], name: str) -> dict[str, int]:
    """Where each column is. Its own name wins over a synonym, and two synonyms are ambiguous."""
    columns = {}
    for column in dict.fromkeys(_COLUMNS.values()):
        places = [at for at, cell in enumerate(header) if _COLUMNS.get(plain(cell)) == column]
        places = [at for at in places if plain(header[at]) == plain(column)] or places
        if len(places) > 1:
            names = " and ".join(f'"{header[at]}"' for at in places)
            raise InputError(f"{name}: the columns {names} could both be the {column}. Rename or remove one.")
        if places:
            columns[column] = places[0]
    if missing := [column for column in REQUIRED_COLUMNS if column not in columns]:
        raise InputError(f"{name} has no column for {' or '.join(missing)}. Add it to the header row.")
    return columns


def parse_rate(text: str) -> float:
    """A sampling rate in Hz, from "32768", "32,768", "23437,5" or "48 kHz"."""
    number = re.sub(r"k?hz$", "", text.strip().lower())
    in_khz = text.strip().lower().endswith("khz")
    rate_hz = parse_number(number) * 1000 if in_khz else parse_number(number, grouped=True)
    if rate_hz <= 0:
        raise InputError(f'"{text}" is not a sampling rate. Give it in Hz.')
    return rate_hz


def _name(text: str) -> str:
    if len(text) > MAX_NAME_LENGTH:
        raise InputError(f'"{text[:20]}…" is longer than {MAX_NAME_LENGTH} characters. Shorten it.')
    return text


def _entry(place: str, values: Mapping[str, str], folder: Path, root: Path | None) -> Entry:
    parsers: dict[str, Callable[[str], Any]] = {
        "file": lambda text: find_file(text, folder, root=root),
        "patient": _name,
        "muscle": lambda text: muscle_name(_name(text)),
        "site": _name,
        "side": vocabulary.parse_side,
        "diagnosis": vocabulary.parse_diagnosis,
        "sex": vocabulary.parse_sex,
        "age": vocabulary.parse_age,
        "rate_hz": parse_rate,
        "unit": parse_unit,
    }
    parsed, problems = {}, []
    for column, parse in parsers.items():
        text = values.get(column, "")
        try:
            if column in REQUIRED_COLUMNS and not text:
                raise InputError(f"The {column} is empty. Fill it in.")
            if column in REQUIRED_COLUMNS or not is_blank(text):
                parsed[column] = parse(text)
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputErrors(problems)
    options = ReadOptions(rate_hz=parsed.pop("rate_hz", None), unit=parsed.pop("unit", None))
    return Entry(place=place, path=parsed.pop("file"), age_years=parsed.pop("age", None), options=options, **parsed)


def _share_patient_facts(entries: list[Entry], problems: list[str]) -> Iterable[Entry]:
    """Give every row of a patient the facts that any of them states, and report rows that disagree."""
    stated: dict[tuple[str, str], dict[str, Entry]] = {}
    for entry in entries:
        sources = stated.setdefault(entry.patient_key, {})
        for fact in _PATIENT_FACTS:
            value = getattr(entry, fact)
            if value in ("", None):
                continue
            first = sources.setdefault(fact, entry)
            if getattr(first, fact) != value and fact != "age_years":  # Recordings may be years apart.
                problems.append(
                    f"{entry.place}: The {fact} of {entry.patient} is {value} here but {getattr(first, fact)} in "
                    f"{first.place}. Make them agree, or give different patients different IDs."
                )
    for entry in entries:
        yield replace(entry, **{fact: getattr(source, fact) for fact, source in stated[entry.patient_key].items()})
