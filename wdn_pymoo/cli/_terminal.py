"""Starting up, errors and progress in a terminal."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module

import typer

from wdn_pymoo._core.progress import Display, doing, is_on, shown_by
from wdn_pymoo.errors import InfeasibleError, WdnError

BAD_INPUT, NOTHING_FEASIBLE = 2, 3


def preload(module: str) -> None:
    """Import what a command needs. It all stays, so Python need not look for garbage in it, now or later."""
    if module not in sys.modules:
        gc.disable()
        try:
            import_module(module)
        finally:
            gc.freeze()
            gc.enable()


@contextmanager
def exit_on_error() -> Iterator[None]:
    """Turn what the user can mend into a message and an exit status."""
    try:
        yield
    except (WdnError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(NOTHING_FEASIBLE if isinstance(error, InfeasibleError) else BAD_INPUT) from None
    except MemoryError:
        print("Error: there is not enough memory. Free some, or skeletonise the network.", file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None


@contextmanager
def progress_bar() -> Iterator[Display]:
    """Show a command's progress: on a terminal as a bar that is gone at the end, and elsewhere as lines."""
    with _bar() if is_on() and sys.stderr.isatty() else nullcontext(), doing("Loading") as step:
        yield step.show


@contextmanager
def _bar() -> Iterator[None]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if not console.is_interactive:
        yield
        return
    with Progress(
        BarColumn(bar_width=24),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task("Loading", total=None)

        def show(text: str, share: float | None) -> None:
            # Stopping short of the total keeps the clock going through the steps after the search.
            done = {} if share is None else {"total": 1.0, "completed": min(share, 0.999)}
            bar.update(task, description=text, **done)  # type: ignore[arg-type]

        with shown_by(show):
            yield
