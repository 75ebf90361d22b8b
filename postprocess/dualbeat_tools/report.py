"""Tables and figures."""

import csv
from pathlib import Path
from typing import Any, Mapping, Sequence

from matplotlib.figure import Figure

Row = Mapping[str, object]


def cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return "" if value is None else str(value)


def write_table(stem: Path, rows: Sequence[Row]) -> None:
    """Writes stem.csv at full precision and stem.md rounded, and prints the latter."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    with open(stem.with_suffix(".csv"), "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows(rows)
    lines = [columns, ["---"] * len(columns)] + [[cell_text(row.get(column)) for column in columns] for row in rows]
    text = "".join("| " + " | ".join(line) + " |\n" for line in lines)
    stem.with_suffix(".md").write_text(text, encoding="utf-8")
    print(f"\n{stem.with_suffix('.md')}\n{text}", flush=True)


def new_figure(rows: int, columns: int, size: tuple[float, float] = (4.6, 3.4), **options: Any) -> tuple[Any, Any]:
    """A figure and its grid of axes, each of the given size in inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def save_figure(figure: Any, path: Path) -> None:
    figure.savefig(path, dpi=90)
    print(path, flush=True)
