"""Template filters that every page has."""

import json
from datetime import UTC, datetime
from typing import Any

from django import template

register = template.Library()


@register.filter
def figure(value: float | None) -> str:
    """A statistic to two decimals, or a dash if there is none."""
    return "–" if value is None else f"{value:.2f}".replace("-0.00", "0.00").replace("-", "−")


@register.filter
def interval(estimate: Any) -> str:
    return "–" if estimate.ci_low is None else f"{figure(estimate.ci_low)} to {figure(estimate.ci_high)}"


@register.filter
def moment(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


@register.filter
def as_json(value: Any) -> str:
    """For a `data-` attribute, or to show. The template escapes it."""
    return json.dumps(value, indent=1, ensure_ascii=False)
