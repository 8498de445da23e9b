"""Units of voltage."""

import re

from emgcore.errors import InputError
from emgcore.vocabulary import plain, synonyms

MICROVOLTS_PER = {"nV": 1e-3, "uV": 1.0, "mV": 1e3, "V": 1e6}

_UNITS = synonyms(
    {
        "nV": "nanovolt, nanovolts",
        "uV": "µV, microvolt, microvolts, microV, mcV",
        "mV": "millivolt, millivolts",
        "V": "volt, volts",
    }
)


def known_unit(text: str) -> str | None:
    """The key of `MICROVOLTS_PER` that `text` spells, if any."""
    if re.search(r"[^\w\s.()\[\]]", text):  # "?V" is a µV that lost its µ, and must not pass for volts.
        return None
    return _UNITS.get(plain(text).replace(" ", ""))


def parse_unit(text: str) -> str:
    unit = known_unit(text)
    if unit is None:
        raise InputError(f'"{text}" is not a unit of voltage. Use uV, mV or V.')
    return unit
