"""What all figures share. A figure is a Plotly specification, which the browser draws."""

from html import escape
from typing import Any

Figure = dict[str, Any]

CLASS_COLOURS = {"myopathy": "#d55e00", "neuropathy": "#0072b2", "normal": "#009e73"}
"""Okabe and Ito's, as in frontend/static/css/base.css."""
ACCENT, INK, GREY, RULE = "#4a3fb5", "#1b2430", "#667080", "#e3e6eb"
SHARE = {"range": [-0.03, 1.03], "dtick": 0.25}


def figure(data: list[dict[str, Any]], *, title: str = "", height: int = 330, **layout: Any) -> Figure:
    base = {
        "height": height,
        "title": {"text": title, "font": {"size": 14}},
        "font": {"family": "system-ui, sans-serif", "color": INK, "size": 13},
        "margin": {"l": 60, "r": 10, "t": 40 if title else 15, "b": 55},
        "showlegend": False,
    }
    return {"data": data, "layout": base | layout}


def axis(title: str = "", **settings: Any) -> dict[str, Any]:
    return {
        "title": {"text": title, "font": {"size": 13}},
        "gridcolor": RULE,
        "zeroline": False,
        "automargin": True,
        **settings,
    }


def text(name: str) -> str:
    """Plotly reads some HTML in labels."""
    return escape(name, quote=False)
