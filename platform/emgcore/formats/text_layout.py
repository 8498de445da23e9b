"""How a text file lays out its numbers: the separator, the decimal mark, the headings and where the samples start."""

import csv
import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace

from emgcore.errors import InputError
from emgcore.formats.columns import heading_unit, is_unit, names_time

SAMPLE_LINES = 400
_SAMPLE_CHARS = 32768
SPACE = " "
_SEPARATORS = ("\t", ";", "|", ",", SPACE)
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "inf", "-inf", "+inf", "-nan"}
_MISSING |= {"#num!", "#div/0!", "#value!", "#ref!"}
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "\u200b": "", "\ufeff": ""})


@dataclass(frozen=True, kw_only=True)
class Layout:
    separator: str
    decimal: str = "."
    start: int
    """The first line of samples, from 0."""
    width: int
    numeric: list[int]
    """The columns that hold numbers."""
    headings: list[str]
    """One for each numeric column, or none."""
    all_headings: list[str]
    is_one_line: bool = False


def split_cells(line: str, separator: str) -> list[str]:
    if not line.isascii():
        line = unicodedata.normalize("NFKC", line).translate(_LOOKALIKES)
    if separator == SPACE:
        # A minus sign straight after a digit starts the next field, unless this is a date.
        return re.sub(r"(?<=\d)-(?=\d*[.,]\d)", " -", line.replace('"', "")).split()
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return [line]
    return [cell.strip() for cell in cells]


def _digits(cell: str) -> str:
    """Without Excel's guards for text, and the spaces or apostrophes that group thousands."""
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", cell.strip("=\"'")) if re.search(r"[ '’\"]", cell) else cell


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_digits(cell)))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def to_number(cell: str, decimal: str) -> float:
    """NaN for a missing value, and a `ValueError` for anything else that is not a number."""
    if is_missing(cell):
        return math.nan
    digits, grouping = _digits(cell), "," if decimal == "." else "."
    if not _NUMBER.fullmatch(digits) or (grouping in digits and not _GROUPED[grouping].fullmatch(digits)):
        raise ValueError(cell)
    return float(digits.replace(grouping, "").replace(",", "."))


def sample_lines(text: str) -> list[str]:
    """The first lines, with very long ones cut short between two numbers."""
    lines: list[str] = []
    at = size = 0
    while at < len(text) and len(lines) < SAMPLE_LINES and size < 8 * _SAMPLE_CHARS:
        end = text.find("\n", at)
        end = len(text) if end < 0 else end
        line = text[at : min(end, at + _SAMPLE_CHARS)]
        lines.append(line if end - at <= _SAMPLE_CHARS else line[: max(line.rfind(s, 0, 4096) for s in _SEPARATORS)])
        at, size = end + 1, size + len(lines[-1])
    return lines


def find_layout(lines: list[str], name: str) -> Layout | None:
    """None if the lines hold no table or row of numbers."""
    separator = _separator(lines, name)
    rows = [split_cells(line, separator) for line in lines]
    filled = [(at, row) for at, row in enumerate(rows) if any(row) and not lines[at].lstrip().startswith("#")]
    long_rows = [at for at, row in filled if len(row) > 8 and sum(map(is_number, row[:64])) > 0.9 * len(row[:64])]
    if len(long_rows) == 1 and not any(is_number(row[0]) for at, row in filled if at > long_rows[0]):
        at = long_rows[0]
        decimal = _decimal(rows[at][:2000], name)
        return Layout(
            separator=separator, decimal=decimal, start=at, width=1, numeric=[0], headings=[], all_headings=[],
            is_one_line=True,
        )  # fmt: skip

    with_numbers = [row for _, row in filled if any(map(is_number, row))]
    body = with_numbers[len(with_numbers) // 2 :][-40:]
    if not body:
        return None
    width = Counter(map(len, body)).most_common(1)[0][0]
    body = [row for row in body if len(row) == width]
    # Beside an empty cell, a word makes a column of markers and a number makes a channel with gaps.
    tallies = [Counter(is_number(row[at]) for row in body if row[at]) for at in range(width)]
    numeric = [at for at, tally in enumerate(tallies) if tally[True] > tally[False]]

    def fits(row: list[str]) -> bool:
        cells = [row[at] for at in numeric if at < len(row)]
        if len(cells) < len(numeric) and separator != SPACE:
            return False
        return any(map(is_number, cells)) and all(is_number(c) or is_missing(c) for c in cells) and not any(row[width:])

    start = next((at for at, row in filled if fits(row)), None)
    if start is None:
        return None
    above = [at for at in range(start) if any(rows[at]) or lines[at] == '""']
    if rows[start] in ([*map(str, range(max(width, 3)))], ["", *map(str, range(width - 1))]):  # pandas' headings.
        start += 1
    while above and len(rows[above[-1]]) == width and _is_faulty_sample([rows[at] for at in above[-2:]]):
        start = above.pop()
    headings = _headings([lines[at] for at in above[-2:]], separator, width)
    layout = Layout(
        separator=separator,
        start=start,
        width=width,
        numeric=numeric,
        headings=[headings[at] for at in numeric] if headings else [],
        all_headings=headings,
    )
    cells = [row[at] for row in rows[start:] if len(row) == width for at in numeric[:16]]
    return replace(layout, decimal=_decimal(cells, name))


def _is_faulty_sample(rows: list[list[str]]) -> bool:
    """Whether the last of the rows is a sample that is missing or mistyped, and so must not pass for the headings."""
    row = rows[-1]
    if is_number(row[0]) or (all(map(is_missing, row)) and not set(row) & {"-", "--"}):
        return True
    headings = rows[0] if len(rows) > 1 and len(rows[0]) == len(row) else []
    is_under_headings = any(heading_unit(cell) or names_time(cell) for cell in headings)
    has_numbers = all(is_missing(cell) or re.search(r"\d[.,]\d|^-?\d+$", cell) for cell in row)
    return is_under_headings and has_numbers and not re.search(r"(?i)[:=]|hz|^-$", "".join(row))


def _separator(lines: list[str], name: str) -> str:
    filled = [line[:2048].strip(" ") for line in lines if re.search(r"\d", line) and not line.lstrip().startswith("#")]
    longest = max(filled, key=len, default="")
    is_one_line = len(longest) > 0.5 * sum(map(len, filled)) and len(re.findall(r"\d+", longest)) > 8
    body = [longest] if is_one_line else filled[len(filled) // 2 :][-60:]
    unquoted = [re.sub(r'"[^"]*"', "0.0", line) for line in body]
    for separator in _SEPARATORS[:3]:
        if sum(separator in line for line in unquoted) > len(body) / 2:
            return separator
    with_commas = [line for line in unquoted if "," in line]
    if not with_commas:
        return SPACE if any(" " in line.strip() for line in unquoted) and not _is_grouped(body) else "\t"
    if all(re.fullmatch(r"[-+−]?\d+(?:,\d+(?:[eE][-+]?\d+)?)?", line.strip()) for line in with_commas):
        return _comma_in_pairs(lines, name)
    if (
        sum(bool(re.search(r"\d\s+[-+−]?\d+,\d|\d,\d+\s+[-+−]?\d", line)) for line in with_commas)
        > len(with_commas) / 2
    ):
        return "," if any(re.search(r"\d[-/]\d+[-/]\d|\d:\d", line) for line in with_commas) else SPACE
    return "," if len(with_commas) > len(body) / 2 else "\t"


def _is_grouped(lines: list[str]) -> bool:
    """Whether the spaces in one column only group thousands, which shows in their being absent from some lines."""
    return all(is_number(line.strip()) for line in lines) and not all(" " in line.strip() for line in lines)


def _comma_in_pairs(lines: list[str], name: str) -> str:
    """Lines like "12,5" are one number with a decimal comma, or two whole ones."""
    text = "\n".join(line.strip().replace("−", "-") for line in lines if line.strip())
    first = re.search(r"(?m)^[-+]?\d+(?:,[-+]?\d+(?:[eE][-+]?\d+)?)?$", text)
    heading = text[: first.start()].rstrip("\n").rpartition("\n")[2] if first else ""
    body = text[first.start() :] if first else text
    if re.search(r"(?m)^-0,|,0\d|\d[eE]", body) or len(re.findall(r"(?m)^[-+]?\d+$", body)) > 1:
        return "\t"
    wholes = [int(whole) for whole in re.findall(r"(?m)^([-+]?\d{1,18}),", body)]
    if re.search(r"\d,-\d", body) or (len(wholes) > 2 and wholes == list(range(wholes[0], wholes[0] + len(wholes)))):
        return ","
    if heading and "," not in heading:
        return "\t"
    if len(split_cells(heading, ",")) == 2 and not is_unit(heading.partition(",")[2]):
        return ","
    if min(wholes, default=0) < 0:  # Of two channels, the second would go below zero too.
        return "\t"
    raise InputError(
        f'{name}: "{body.partition(chr(10))[0][:40]}" could be one number with a decimal comma, or two numbers. '
        "Add a heading for each column, or save it with decimal points."
    )


def _decimal(cells: list[str], name: str) -> str:
    numbers = [_digits(cell) for cell in cells if ("," in cell or "." in cell) and is_number(cell)]
    if not any("," in number for number in numbers):
        return "."
    votes = Counter(
        mark
        for number in numbers
        for mark in ".,"
        if mark in number and not _GROUPED[mark].fullmatch(number) and number.rfind(mark) == _last_mark(number)
    )
    if votes:
        return votes.most_common(1)[0][0]
    if all("," in cell for cell in cells if is_number(cell)) and len(numbers) >= 8:  # EMG would cross zero.
        return ","
    raise InputError(
        f'{name}: the comma in "{next(number for number in numbers if "," in number)}" could mark decimals or '
        "thousands. Save it without thousands separators, or with decimal points."
    )


def _last_mark(number: str) -> int:
    return max(number.rfind("."), number.rfind(","))


def _headings(lines: list[str], separator: str, width: int) -> list[str]:
    """The last line above the samples, joined to the one before if it only gives units."""
    rows = []
    for line in (line.lstrip("#% ") for line in lines):
        if separator != SPACE:
            cells = split_cells(line, separator)
        elif width == 1:
            cells = [line.strip(' "')]
        else:
            cells = re.split(r"\s{2,}|\t", line.strip())
            if len(cells) != width:
                cells = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+', line)
        fits = len(cells) >= width and not any(cells[width:])
        rows.append([cell.strip('"')[:200] for cell in cells[:width]] if fits else [])
    if not rows or not rows[-1]:
        return []
    if len(rows) == 2 and rows[0] and _gives_units(rows[1]):
        units = [cell.strip("()[]-") for cell in rows[1]]
        return [f"{name} ({unit})".strip() if unit else name for name, unit in zip(rows[0], units, strict=True)]
    return rows[-1]


def _gives_units(row: list[str]) -> bool:
    return all(len(cell) <= 12 for cell in row) and (any(map(is_unit, row)) or all(map(is_missing, row)))
