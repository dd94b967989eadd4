"""Rows as small SVG charts for the docs."""

from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from report import number
from results import Outcome, Row

OURS, THEIRS = "#1f6fb2", "#9aa0a6"
STYLE = {
    "font.size": 9, "axes.spines.top": False, "axes.spines.right": False,
    # Text stays text, and the same figures give the same bytes.
    "svg.fonttype": "none", "svg.hashsalt": "oneseek",
}


def _listing(labels: list[str]) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(8, 0.8 + 0.42 * len(labels)), layout="constrained")
    axes = figure.subplots()
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(left=False)
    return figure, axes


def _side_by_side(rows: list[Row]) -> Figure:
    """For rows of one unit. The whiskers span the runs."""
    figure, axes = _listing([row.title for row in rows])
    for place, row in enumerate(rows):
        for shift, name, samples, colour in ((-0.2, "oneseek", row.ours, OURS),
                                             (0.2, row.peer, row.theirs, THEIRS)):
            axes.barh(place + shift, median(samples), 0.38, color=colour)
            axes.hlines(place + shift, min(samples), max(samples), "k", linewidth=0.8)
            axes.annotate(f"{name} {number(median(samples))}", (max(samples), place + shift),
                          (4, 0), textcoords="offset points", va="center", fontsize=8)
    axes.margins(x=0.3)
    axes.locator_params("x", nbins=5)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_xlabel(f"{rows[0].unit}; {'less' if rows[0].lower_is_better else 'more'} is better")
    return figure


def _growth(rows: list[Row]) -> Figure:
    figure = Figure(figsize=(8, 2.8), layout="constrained")
    for axes, unit in zip(figure.subplots(1, 2), ("ns of CPU", "MB")):
        for title in dict.fromkeys(row.title for row in rows if row.unit == unit):
            points = [(row.store_keys, median(row.ours)) for row in rows if row.title == title]
            axes.plot(*zip(*sorted(points)), marker="o", label=title)
        axes.set(xscale="log", xlabel="Keys", ylabel=unit, ylim=(0, None))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.minorticks_off()
        axes.legend(frameon=False)
    return figure


def draw(outcomes: list[Outcome], folder: Path) -> Iterator[Path]:
    """Draws each chart for which there are results."""
    def rows(names: str, keep: Callable[[Row], object] = bool) -> list[Row]:
        return [row for outcome in outcomes if outcome.name in names.split()
                for row in outcome.rows if keep(row)]

    charts = {
        "throughput": (_side_by_side, rows("get set", lambda row: row.min_ratio)),
        "snapshot": (_side_by_side, rows("snapshot", lambda row: row.unit == "ns")),
        "growth": (_growth, rows("growth growth-large")),
    }
    for name, (chart, chosen) in charts.items():
        if chosen:
            folder.mkdir(parents=True, exist_ok=True)
            path = folder / f"bench-{name}.svg"
            with matplotlib.rc_context(STYLE):
                chart(chosen).savefig(path, metadata={"Date": None, "Creator": None})
            yield path
