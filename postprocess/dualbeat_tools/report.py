"""Tables and figures."""

import csv
import re
from pathlib import Path
from typing import Any, Mapping, Sequence

from matplotlib.figure import Figure

Row = Mapping[str, object]


def cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return "" if value is None else str(value)


def for_spreadsheet(value: object) -> object:
    """Text that would be taken for a formula gets a leading quote, as in DualBeat's own tables."""
    return f"'{value}" if isinstance(value, str) and re.match(r"[=+@-](?![\d.]*%?$)", value) else value


def for_markdown(text: str) -> str:
    return re.sub(r"[\\|*`<\[$~&]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.splitlines()))


def for_figure(text: str) -> str:
    """Matplotlib would take what stands between two dollar signs for a formula."""
    return text.replace("$", r"\$")


def write_table(stem: Path, rows: Sequence[Row]) -> None:
    """Writes stem.csv at full precision and stem.md rounded, and prints the latter."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    with open(stem.with_suffix(".csv"), "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows({column: for_spreadsheet(value) for column, value in row.items()} for row in rows)
    lines = [columns, ["---"] * len(columns)] + [[cell_text(row.get(column)) for column in columns] for row in rows]
    text = "".join("| " + " | ".join(map(for_markdown, line)) + " |\n" for line in lines)
    stem.with_suffix(".md").write_text(text, encoding="utf-8")
    print(f"\n{stem.with_suffix('.md')}\n{text}", flush=True)


def new_figure(rows: int, columns: int, size: tuple[float, float] = (4.6, 3.4), **options: Any) -> tuple[Any, Any]:
    """A figure and its grid of axes, each of the given size in inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def save_figure(figure: Any, path: Path) -> None:
    figure.savefig(path, dpi=90)
    print(path, flush=True)
