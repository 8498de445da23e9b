"""Options that several commands share."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from emgcore.errors import InputError

if TYPE_CHECKING:
    from emgcore.formats import ReadOptions

Rate = Annotated[str | None, typer.Option(metavar="HZ", help="The sampling rate, for a file that does not state it.")]
Unit = Annotated[str | None, typer.Option(metavar="U", help="uV, mV or V, for a file that does not state it.")]
Gain = Annotated[str | None, typer.Option(metavar="G", help="How many of that unit one stored number stands for.")]
Channel = Annotated[str | None, typer.Option(metavar="C", help="A name, a number from 1, or all.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="A setting of the method, such as steps=300.")
]


def read_options(rate: str | None, unit: str | None, gain: str | None, channel: str | None) -> "ReadOptions":
    from emgcore.columns import PARSERS
    from emgcore.formats import ReadOptions

    parsed = {}
    for column, text in {"rate_hz": rate, "unit": unit, "gain": gain, "channel": channel}.items():
        try:
            if text is not None:
                parsed[column] = PARSERS[column](text)
        except InputError as error:
            raise InputError(f"--{column.removesuffix('_hz')}: {error}") from None
    return ReadOptions(**parsed)


def parse_settings(assignments: list[str] | None) -> dict[str, Any]:
    settings = {}
    for assignment in assignments or []:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment} has no value. Write it like --set steps=300.")
        try:
            settings[name.strip()] = json.loads(value)
        except ValueError:
            settings[name.strip()] = value
    return settings
