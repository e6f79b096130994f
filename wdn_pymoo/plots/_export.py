"""A figure as a file for print, at a journal's column width."""

import re
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

from wdn_pymoo._core.progress import doing
from wdn_pymoo._io.files import FilePath, write_atomic
from wdn_pymoo.errors import InputError
from wdn_pymoo.plots._style import FONT_SIZE, Spec

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_COLUMNS = {"single": 90.0, "double": 190.0}  # mm
_FORMATS = ("pdf", "svg", "png")
_MM_A_POINT = 25.4 / 72
_PIXELS_A_MM = {"pdf": 96 / 25.4, "png": 600 / 25.4}
_USUAL_HEIGHT = 400  # pixels, of a figure that sets none


def save_figure(
    figure: "Figure",
    path: FilePath,
    width: str | float = "single",
    height: float | None = None,
    *,
    font_size: float = 8,
    title: bool = False,
) -> None:
    """Write a figure at the size at which it will be printed. This needs the ``export`` extra, and Chrome.

    Parameters
    ----------
    figure
        From any ``plot_`` function. It is not changed.
    path
        Ends in ``.pdf`` or ``.svg``, which are drawn as vectors, or ``.png``, at 600 dpi.
    width
        ``"single"`` for a column of 90 mm, ``"double"`` for 190 mm, or a number of mm.
    height
        In mm. By default, what the figure needs at this size of text.
    font_size
        In points, of the axes' and the legend's text.
    title
        Whether to keep the title. In a paper the caption takes its place.
    """
    kind = Path(path).suffix[1:].lower()
    if kind not in _FORMATS:
        raise InputError(f"Cannot tell a format from the name {path}. End it in .pdf, .svg or .png.")
    wide = _COLUMNS.get(width, width) if isinstance(width, str) else width
    _require("width", wide, 30, 1000, "'single', 'double' or mm")
    _require("font_size", font_size, 4, 24, "points")
    if height is not None:
        _require("height", height, 20, 1000, "mm")

    # The figure is laid out in pixels of which its text has the usual number, and then scaled as a whole.
    mm_a_pixel = font_size * _MM_A_POINT / FONT_SIZE
    columns = round(float(wide) / mm_a_pixel)
    rows = round(height / mm_a_pixel if height else figure.layout.height or _USUAL_HEIGHT)
    scale = mm_a_pixel * _PIXELS_A_MM[kind] if kind in _PIXELS_A_MM else 1
    content = _render(_for_print(figure, title), format=kind, width=columns, height=rows, scale=scale)
    if kind == "svg":
        size = f'width="{wide:g}mm" height="{float(wide) * rows / columns:.2f}mm"'
        content = re.sub(rb'width="[\d.]+" height="[\d.]+"', size.encode(), content, count=1)
    write_atomic(path, content)


def _require(name: str, value: object, least: float, most: float, what: str) -> None:
    if not isinstance(value, Real) or not least <= float(value) <= most:
        raise InputError(f"{name} is {value!r}. Give {what} from {least} to {most}.")


def _for_print(figure: "Figure", title: bool) -> Spec:
    """Without what only a pointer can use, and without WebGL, which would print as pixels."""
    spec = figure.to_dict()
    spec["data"] = [trace for trace in spec["data"] if trace.get("visible") != "legendonly"]
    for trace in spec["data"]:
        if trace.get("type") == "scattergl":
            trace["type"] = "scatter"
    layout = spec["layout"]
    for control in ("sliders", "updatemenus"):
        layout.pop(control, None)
    if not title and layout.pop("title", None):
        margin = layout.setdefault("margin", {})
        margin["t"] = max(margin.get("t", 100) - 25, 0)
    return spec


@doing("Drawing the figure")
def _render(spec: Spec, **options: object) -> bytes:
    try:
        import kaleido
        from kaleido.errors import ChromeNotFoundError
    except ImportError:
        raise InputError('Saving a figure needs kaleido. Run: pip install "wdn-pymoo[export]"') from None
    try:
        return kaleido.calc_fig_sync(spec, opts=options, kopts={"mathjax": False})  # which it would download
    except ChromeNotFoundError:
        raise InputError(
            "Saving a figure needs Chrome or Chromium. Install one, or run: plotly_get_chrome"
        ) from None
