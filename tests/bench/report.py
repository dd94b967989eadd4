"""Rows as text: a line for the terminal, and Markdown tables for the docs."""

import math
from statistics import median

from results import Outcome, Row


def number(value: float) -> str:
    """Three significant digits, with no exponent."""
    if value == 0:
        return "0"
    decimals = 2 - math.floor(math.log10(abs(value)))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def _samples(samples: list[float]) -> str:
    """The median, and the spread from the least to the greatest."""
    least, greatest = number(min(samples)), number(max(samples))
    return number(median(samples)) + (f" ({least}–{greatest})" if least != greatest else "")


def _verdict(row: Row) -> str:
    if row.met is None:
        return ""
    targets = [f"≥ {row.min_ratio:g}×"] if row.min_ratio is not None else []
    targets += [f"≤ {row.at_most:g}"] if row.at_most is not None else []
    return f"target {' and '.join(targets)}; {'met' if row.met else 'MISSED'}"


def _cells(row: Row) -> list[str]:
    size = f", {row.store_keys:,} keys" if row.store_keys else ""
    return [f"{row.title}{size} ({row.unit})", _samples(row.ours),
            f"{row.peer}: {_samples(row.theirs)}" if row.theirs else "",
            f"{number(row.ratio)}×" if row.ratio else "", row.note]


def line(row: Row) -> str:
    title, *cells = *_cells(row), _verdict(row)
    labels = ("oneseek: ", "", "ratio ", "", "")
    return f"  {title}\n      " + "; ".join(
        label + cell for label, cell in zip(labels, cells) if cell)


def table(outcome: Outcome) -> str:
    """It is for users, so it shows no targets. Columns that would be empty are left out."""
    header = ["Measure", "oneseek", "Peer", "Ratio", "Note"]
    columns = [column for column in zip(header, *map(_cells, outcome.rows)) if any(column[1:])]
    head, *body = zip(*columns)
    lines = ["| " + " | ".join(cells) + " |" for cells in (head, ["---"] * len(head), *body)]
    runs = f"{outcome.runs} runs" if outcome.runs > 1 else "1 run"
    return "\n".join([f"### {outcome.title}", "",
                      f"`./dev bench {outcome.name}`: {outcome.keys:,} keys, {runs}.", "", *lines])
