"""The settings that a method accepts, and checking those that a user gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from emgcore.errors import InputError
from inference.methods.base import Settings


@dataclass(frozen=True)
class Number:
    """A numeric setting. A default of None leaves the choice to the method."""

    default: float | None
    lowest: float
    highest: float
    whole: bool = True

    def accepts(self, value: object) -> bool:
        if value is None:
            return self.default is None
        if isinstance(value, bool) or not isinstance(value, int | float):
            return False
        return self.lowest <= value <= self.highest and (isinstance(value, int) or not self.whole)

    def __str__(self) -> str:
        return f"{'a whole number' if self.whole else 'a number'} from {self.lowest} to {self.highest}"


def complete_settings(method: str, options: Mapping[str, Number], given: Mapping[str, Any] | None) -> Settings:
    """The given settings over the defaults."""
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise InputError(f"The settings of {method} must be names with values. It has {', '.join(options)}.")
    for name, value in given.items():
        if name not in options:
            raise InputError(f'{method} has no setting "{name}". It has {", ".join(options)}.')
        if not options[name].accepts(value):
            raise InputError(f"The setting {name} must be {options[name]}, not {value!r}.")
    return {name: given.get(name, option.default) for name, option in options.items()}
