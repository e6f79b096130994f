"""A reproduction as one page that needs no network, and its first table as text."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

import pandas as pd
from plotly.offline import get_plotlyjs

from wdn_pymoo.reproduce._parts import LABELS, Figures, Table

_MOST_OPEN_ROWS = 45
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1F2933 }
body { max-width: 1300px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.4em } h2 { font-size: 1.1em; margin: 2em 0 .5em } h3 { font-size: 1em; margin: 0 }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: 2px 8px; text-align: right; border-bottom: 1px solid #E4E7EB }
td { white-space: nowrap }
th { position: sticky; top: 0; background: white }
.panels { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(520px, 100%), 1fr)); gap: 1em }
"""


def page(title: str, notes: Mapping[str, Sequence[str]], results: Iterable[Table | Figures]) -> str:
    """``notes`` are sentences under their headings."""
    parts = [
        f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title>',
        f"<style>{_STYLE}</style><script>{get_plotlyjs()}</script><h1>{escape(title)}</h1>",
    ]
    for heading, sentences in notes.items():
        items = "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)
        parts.append(f"<h2>{escape(heading)}</h2><ul>{items}</ul>")
    for result in results:
        body = _table(result) if isinstance(result, Table) else _figures(result)
        parts.append(f"<section><h2>{escape(result.caption)}</h2>{body}</section>")
    return "\n".join([*parts, "</html>\n"])


def _table(table: Table) -> str:
    rows = len(table.frame)
    summary = f'<summary>{rows} rows, also in <a href="{table.name}.csv">{table.name}.csv</a></summary>'
    body = readable(table.frame).to_html(index=False, border=0)
    return f"<details{' open' * (rows <= _MOST_OPEN_ROWS)}>{summary}{body}</details>"


def _figures(figures: Figures) -> str:
    panels = []
    for title, figure in figures.panels.items():
        if figure is None:
            panels.append(f"<div><h3>{escape(title)}</h3><p>No run found a feasible design.</p></div>")
            continue
        figure.update_layout(title=None, margin_t=20, height=figure.layout.height or 480)
        config = {"displaylogo": False, "toImageButtonOptions": {"format": "svg"}}
        drawn = figure.to_html(config, include_plotlyjs=False, full_html=False)
        panels.append(f"<div><h3>{escape(title)}</h3>{drawn}</div>")
    return f'<div class="panels">{"".join(panels)}</div>'


def readable(frame: pd.DataFrame) -> pd.DataFrame:
    """A table as text, with each method's median and range in one cell."""
    frame = frame.reset_index(drop=True)
    shown = frame.iloc[:, : list(frame).index("paper")].rename(columns=str.capitalize)
    for column, title in ("paper", "Paper"), ("paper_in_epanet", "Paper in EPANET"):
        if column in frame:
            shown[title] = frame[column].map(_number)
    for method, label in LABELS.items():
        if f"{method}_merged" in frame:
            shown[f"{label}, merged"] = frame[f"{method}_merged"].map(_number)
        if f"{method}_runs" in frame:
            spread = frame[[f"{method}_{part}" for part in ("median", "min", "max", "runs")]]
            shown[f"{label}: median (range), runs"] = [_spread(*row) for row in spread.to_numpy()]
    return shown


def _spread(median: float, low: float, high: float, runs: float) -> str:
    if not runs:
        return "none feasible"
    return f"{_number(median)} ({_number(low)} to {_number(high)}), {runs:.0f}"


def _number(value: float) -> str:
    if pd.isna(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 4) + 0:.4g}"
