"""The settings that a method accepts, and checking those that a user gives."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

from emgcore.errors import InputError
from inference.methods.base import Settings

_MOST_CANDIDATES = 36


@dataclass(frozen=True)
class Number:
    """A numeric setting. A default of None leaves the choice to the method."""

    default: float | None
    lowest: float
    highest: float
    whole: bool = True
    trains: bool = True
    """False where the setting changes only how trained weights are read, so that trying values costs no training."""

    def accepts(self, value: object) -> bool:
        if value is None:
            return self.default is None
        if isinstance(value, bool) or not isinstance(value, int | float):
            return False
        return self.lowest <= value <= self.highest and (isinstance(value, int) or not self.whole)

    def __str__(self) -> str:
        return f"{'a whole number' if self.whole else 'a number'} from {self.lowest} to {self.highest}"


@dataclass(frozen=True)
class Choice:
    """A setting that is one of a few values. The first is the default."""

    values: tuple[str, ...] | tuple[bool, ...]
    trains: bool = True

    @property
    def default(self) -> str | bool:
        return self.values[0]

    def accepts(self, value: object) -> bool:
        return isinstance(value, type(self.default)) and value in self.values

    def __str__(self) -> str:
        return " or ".join(str(value).lower() for value in self.values)


Option = Number | Choice


def complete_settings(
    method: str, options: Mapping[str, Option], given: Mapping[str, Any] | None, *, searchable: Collection[str] = ()
) -> Settings:
    """The given settings over the defaults. A `searchable` one may be a list of values to choose among."""
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise InputError(f"The settings of {method} must be names with values. It has {', '.join(options)}.")
    for name, value in given.items():
        if name not in options:
            raise InputError(f'{method} has no setting "{name}". It has {", ".join(options)}.')
        for one in value if name in searchable and isinstance(value, list) and value else [value]:
            if not options[name].accepts(one):
                raise InputError(f"The setting {name} must be {options[name]}, not {one!r}.")
    count = math.prod(len(value) for value in given.values() if isinstance(value, list))
    if count > _MOST_CANDIDATES:
        raise InputError(f"The lists of settings make {count} combinations. Keep to {_MOST_CANDIDATES}.")
    return {name: given.get(name, option.default) for name, option in options.items()}


def candidates(settings: Settings) -> list[Settings]:
    """Every combination of the values that are listed."""
    choices = [value if isinstance(value, list) else [value] for value in settings.values()]
    return [dict(zip(settings, values, strict=True)) for values in product(*choices)]
