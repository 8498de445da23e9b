"""The report's figures, as Plotly specifications."""

from html import escape
from typing import Any

import numpy as np

from emgcore.vocabulary import DIAGNOSES
from inference.comparison import Comparison

Figure = dict[str, Any]

CLASS_COLOURS = {"myopathy": "#d55e00", "neuropathy": "#0072b2", "normal": "#009e73"}
"""Okabe and Ito's, as in frontend/static/css/base.css."""
_ACCENT, _INK, _GREY, _RULE = "#4a3fb5", "#1b2430", "#667080", "#e3e6eb"
_SHARE = {"range": [-0.03, 1.03], "dtick": 0.25, "gridcolor": _RULE, "zeroline": False}


def _figure(data: list[dict[str, Any]], *, height: int = 330, **layout: Any) -> Figure:
    base = {
        "height": height,
        "font": {"family": "system-ui, sans-serif", "color": _INK, "size": 13},
        "margin": {"l": 55, "r": 10, "t": 40, "b": 50},
        "showlegend": False,
    }
    return {"data": data, "layout": base | layout}


def _text(name: str) -> str:
    """Plotly reads some HTML in labels."""
    return escape(name, quote=False)


def accuracy_figure(comparison: Comparison) -> Figure:
    scores = [score for score in comparison.scores if score.cases]
    value, low, high = np.array([(s.accuracy.value, s.accuracy.ci_low, s.accuracy.ci_high) for s in scores]).T
    names, rows = [_text(score.rater) for score in scores], list(range(len(scores)))
    points = {
        "type": "scatter",
        "mode": "markers",
        "x": value.tolist(),
        "y": rows,
        "text": names,
        "marker": {"size": 11, "color": [{"model": _ACCENT, "majority": _INK}.get(s.kind, _GREY) for s in scores]},
        "error_x": {"array": (high - value).tolist(), "arrayminus": (value - low).tolist(), "color": _GREY},
        "hovertemplate": "%{text}: %{x:.2f}<extra></extra>",
    }
    # Rows go by number, since two readers may share a name.
    yaxis = {
        "tickvals": rows,
        "ticktext": names,
        "range": [len(rows) - 0.5, -0.5],
        "automargin": True,
        "zeroline": False,
    }
    xaxis = _SHARE | {"title": {"text": "Accuracy, with 95 % interval"}}
    return _figure([points], height=110 + 32 * len(rows), xaxis=xaxis, yaxis=yaxis)


def roc_figures(comparison: Comparison) -> list[Figure]:
    """For each class: the model's curve, each physician as a cross, and their mean as a dot."""
    from sklearn.metrics import auc, roc_curve

    scored = [(truth, comparison.predictions.get(case)) for case, truth in comparison.reference.items()]
    decided = [(truth, prediction.vector) for truth, prediction in scored if prediction and prediction.diagnosis]
    figures = []
    for at, name in enumerate(DIAGNOSES):
        title = name.capitalize()
        traces = [{"x": [0, 1], "y": [0, 1], "mode": "lines", "line": {"color": _RULE}, "hoverinfo": "skip"}]
        positive = [truth == name for truth, _ in decided]
        if any(positive) and not all(positive):
            x, y, _ = roc_curve(positive, [vector[at] for _, vector in decided])
            line = {"color": CLASS_COLOURS[name], "width": 2.5}
            traces.append({"x": x.tolist(), "y": y.tolist(), "mode": "lines", "line": line, "name": "Model"})
            title += f", model's AUROC {auc(x, y):.2f}"
        points = [(_text(s.rater), point) for s in comparison.readers if (point := _operating_point(s.confusion, at))]
        if points:
            names, xy = zip(*points, strict=True)
            traces.append(
                _markers(np.array(xy), list(names), {"symbol": "x-thin", "line": {"width": 2, "color": _GREY}})
            )
            traces.append(_markers(np.mean([xy], axis=1), ["Mean reader"], {"color": _INK}))
        axes = {
            "xaxis": _SHARE | {"title": {"text": "1 − specificity"}},
            "yaxis": _SHARE | {"title": {"text": "Sensitivity"}},
        }
        figures.append(_figure(traces, height=330, title={"text": title, "font": {"size": 14}}, **axes))
    return figures


def _operating_point(confusion: list[list[int]], at: int) -> tuple[float, float] | None:
    counts = np.array(confusion)
    positives, negatives = counts[at].sum(), counts.sum() - counts[at].sum()
    if not (positives and negatives):
        return None
    return (counts[:, at].sum() - counts[at, at]) / negatives, counts[at, at] / positives


def _markers(xy: np.ndarray[Any, Any], names: list[str], marker: dict[str, Any]) -> dict[str, Any]:
    return {
        "x": xy[:, 0].tolist(),
        "y": xy[:, 1].tolist(),
        "text": names,
        "mode": "markers",
        "marker": {"size": 10, **marker},
        "hovertemplate": "%{text}<extra></extra>",
    }


def confusion_figures(comparison: Comparison) -> list[Figure]:
    tables = {"Physicians, all readings": sum(np.array(score.confusion) for score in comparison.readers)}
    if comparison.model_score:
        tables["Model"] = np.array(comparison.model_score.confusion)
    return [_confusion(title, np.asarray(counts)) for title, counts in tables.items() if np.any(counts)]


def _confusion(title: str, counts: np.ndarray[Any, Any]) -> Figure:
    heat = {
        "type": "heatmap",
        "x": DIAGNOSES,
        "y": DIAGNOSES,
        "z": (counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)).tolist(),
        "text": counts.tolist(),
        "texttemplate": "%{z:.0%} (%{text})",
        "zmin": 0,
        "zmax": 1,
        "colorscale": [[0, "#f6f5fd"], [1, _ACCENT]],
        "showscale": False,
        "hoverinfo": "skip",
        "xgap": 2,
        "ygap": 2,
    }
    return _figure(
        [heat],
        title={"text": title, "font": {"size": 14}},
        xaxis={"title": {"text": "Answer"}, "ticks": ""},
        yaxis={"title": {"text": "Reference"}, "autorange": "reversed", "automargin": True, "ticks": ""},
    )
