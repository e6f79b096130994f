"""What all figures share. They are built as plain dicts, which the report can use without plotly's checks."""

import html
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Spec = dict[str, Any]

# Okabe and Ito's colours. Series also differ in symbol or dash, so none is told by colour alone.
BLUE, ORANGE, GREEN, PINK, SKY, RED = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"
INK, GREY, GRID = "#1F2933", "#7B8794", "#E4E7EB"
_COLORS = (BLUE, ORANGE, GREEN, PINK, SKY, RED, INK)
_SYMBOLS = ("circle", "square", "diamond", "cross", "x")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
FONT_SIZE = 13  # pixels
BELOW = {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"}  # for a legend


def series(index: int) -> tuple[str, str, str]:
    """The colour, symbol and dash of a series."""
    return _COLORS[index % len(_COLORS)], _SYMBOLS[index % len(_SYMBOLS)], _DASHES[index % len(_DASHES)]


def inert(text: object) -> str:
    """Text that plotly shows as it is, and does not read as markup, a template or TeX."""
    plain = html.escape(str(text), quote=False).replace("%{", "&#37;{")
    return plain.replace("$", "&#36;") if plain.count("$") > 1 else plain


def caption(name: str, unit: str = "") -> str:
    """Such as ``Pressure deficit (m)``."""
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:] + (f" ({unit})" if unit else "")


def amount(value: float) -> str:
    """A number to four digits, or whole from 1,000."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def axis(title: str = "", /, **more: Any) -> Spec:
    """An axis with a title that is not yet inert."""
    look = {"gridcolor": GRID, "zeroline": False, "linecolor": GREY, "automargin": True}
    return look | {"title": {"text": inert(title), "standoff": 8, "font": {"size": FONT_SIZE}}} | more


def layout(title: str, **more: Any) -> Spec:
    """A layout with a title that is not yet inert."""
    return {
        "title": {"text": inert(title), "x": 0.01, "font": {"size": 16}},
        "font": {
            "family": "system-ui, Segoe UI, Helvetica, Arial, sans-serif",
            "size": FONT_SIZE,
            "color": INK,
        },
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 60, "r": 20, "t": 50, "b": 50},
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}},
    } | more


def figure(spec: Spec) -> "Figure":
    """A plotly figure of a dict with ``data`` and ``layout``."""
    from plotly.graph_objects import Figure

    return Figure(spec["data"], spec["layout"] | {"template": "none"})
