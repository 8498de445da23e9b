"""What can be wrong with a recording that still reads."""

from dataclasses import dataclass

FLAGS = {
    "mains": "Mains hum",
    "clipped": "Clipped",
    "flat": "Flat stretch",
    "corrupt": "Corrupt samples",
    "gap": "Gap",
    "short": "Too short",
    "assumed_gain": "Assumed gain",
    "unit_conflict": "Conflicting units",
}


@dataclass(frozen=True)
class Flag:
    """One of `FLAGS`, from `start_s` to `end_s`. It has no text, so it can carry no identity."""

    kind: str
    start_s: float
    end_s: float
    channels: tuple[int, ...] = ()
    """0-based. Empty if it concerns them all."""
    frequency_hz: float | None = None
    """Of mains hum: 50 or 60."""
