"""Run the notebooks and save them with their outputs, each figure as a picture that GitHub shows.

    python notebooks/make.py [NOTEBOOK ...] [--pictures FOLDER]

By default all of them. It needs the ``test`` extra, and Chromium or Chrome on the path. A notebook that is
run in Jupyter draws the same figures interactively.
"""

import argparse
import base64
import io
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import nbclient
import nbformat
from PIL import Image
from playwright.sync_api import Page, sync_playwright
from plotly.offline import get_plotlyjs

FIGURE = "application/vnd.plotly.v1+json"
LARGEST = 1_000_000  # bytes in a notebook
WIDTH, HEIGHT, SCALE = 900, 500, 1.5
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
DRAW = """([figure, width, height, scale]) => Plotly.toImage(figure, {format: "png", width, height, scale})"""


def executed(path: Path) -> nbformat.NotebookNode:
    """The notebook after a run in an empty folder, by this Python and on its full budget."""
    os.environ.pop("WDN_PYMOO_QUICK", None)
    os.environ["WDN_PYMOO_PROGRESS"] = "0"
    os.environ["PLOTLY_RENDERER"] = "plotly_mimetype"
    os.environ["PATH"] = str(Path(sys.executable).parent) + os.pathsep + os.environ["PATH"]
    with tempfile.TemporaryDirectory() as folder:
        notebook = nbformat.read(path, as_version=4)
        return nbclient.execute(
            notebook, cwd=folder, timeout=None, record_timing=False, coalesce_streams=True
        )


def outputs(notebook: nbformat.NotebookNode) -> Iterator[nbformat.NotebookNode]:
    for cell in notebook.cells:
        yield from cell.get("outputs", [])


def picture(page: Page, figure: dict) -> tuple[bytes, int]:
    """A PNG of 256 colours, which is a third of the size, and the width to show it at."""
    layout = figure.get("layout", {})
    width, height = layout.get("width") or WIDTH, layout.get("height") or HEIGHT
    address = page.evaluate(DRAW, [figure, width, height, SCALE])
    drawn, packed = Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))), io.BytesIO()
    on_white = Image.alpha_composite(Image.new("RGBA", drawn.size, "white"), drawn.convert("RGBA"))
    on_white.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(packed, "png", optimize=True)
    return packed.getvalue(), width


def save(notebook: nbformat.NotebookNode, path: Path, page: Page, pictures: Path | None) -> None:
    figures = [output for output in outputs(notebook) if FIGURE in output.get("data", {})]
    for number, output in enumerate(figures, 1):
        png, width = picture(page, output.data[FIGURE])
        output.data = {"image/png": base64.b64encode(png).decode(), "text/plain": "<Figure>"}
        output.metadata = {"image/png": {"width": width}}
        if pictures is not None:
            pictures.mkdir(parents=True, exist_ok=True)
            (pictures / f"{path.stem}-{number}.png").write_bytes(png)
    for output in outputs(notebook):
        if output.get("name") == "stderr":
            print(f"{path.name} warns: {output.text}", file=sys.stderr)
    notebook.metadata.language_info = {"name": "python"}
    content = (nbformat.writes(notebook) + "\n").encode()
    if len(content) >= LARGEST:
        sys.exit(f"{path.name} would take {len(content):,} bytes, so it was not saved. Show less in it.")
    path.write_bytes(content)
    print(f"{path.name}: {len(figures)} pictures, {len(content) / 1000:,.0f} kB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "notebooks", nargs="*", type=Path, default=sorted(Path(__file__).parent.glob("*.ipynb"))
    )
    parser.add_argument("--pictures", type=Path, metavar="FOLDER", help="also save each picture there")
    asked = parser.parse_args()
    if not (program := next(filter(None, map(shutil.which, BROWSERS)), None)):
        sys.exit(f"No browser was found to draw the figures. Put one on the path: {', '.join(BROWSERS)}.")
    for path in asked.notebooks:
        notebook = executed(path)
        with sync_playwright() as playwright:
            # Large fronts are drawn with WebGL, which a machine without a graphics card must emulate.
            page = playwright.chromium.launch(
                executable_path=program, args=["--enable-unsafe-swiftshader"]
            ).new_page()
            page.add_script_tag(content=get_plotlyjs())
            save(notebook, path, page, asked.pictures)


if __name__ == "__main__":
    main()
