"""What every reader is given and what it returns."""

from dataclasses import dataclass

from emgcore.errors import InputError
from emgcore.signal import Signal


class UnknownRate(InputError):
    """The file does not say how fast it was sampled."""


class UnknownUnit(InputError):
    """The file does not say what its numbers measure."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user says of a file that does not say it itself."""

    rate_hz: float | None = None
    unit: str | None = None


@dataclass(frozen=True)
class Record:
    """What was read from a file."""

    signal: Signal
