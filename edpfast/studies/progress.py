"""A bar for a study's progress, in a terminal or in a notebook."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

Progress = Callable[[int, int], object]  # takes (finished, total)

_PAUSE = 0.1  # seconds between a notebook's updates


def reporter(
    progress: bool | Progress | None, count: int, title: str = "Scenarios"
) -> AbstractContextManager[Progress]:
    if callable(progress):
        return nullcontext(progress)
    if not progress:
        return nullcontext(lambda finished, total: None)
    from rich.console import Console

    # In a notebook, Rich's own bar shows nothing without ipywidgets.
    return (
        nullcontext(_NotebookBar(count, title))
        if Console().is_jupyter
        else _terminal_bar(count, title)
    )


@contextmanager
def _terminal_bar(count: int, title: str) -> Iterator[Progress]:
    from rich import progress as bars
    from rich.console import Console

    columns = (*bars.Progress.get_default_columns(), bars.MofNCompleteColumn())
    with bars.Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        row = bar.add_task(title, total=count)
        yield lambda finished, _: bar.update(row, completed=finished)


class _NotebookBar:
    """One output of the cell, replaced as the study goes on."""

    def __init__(self, count: int, title: str) -> None:
        from IPython.display import display

        self._title = title
        self._began = self._shown = time.monotonic()
        self._output = display(self._view(0, count), raw=True, display_id=True)

    def __call__(self, finished: int, total: int) -> None:
        if finished == total or time.monotonic() - self._shown >= _PAUSE:
            self._shown = time.monotonic()
            self._output.update(self._view(finished, total), raw=True)

    def _view(self, finished: int, total: int) -> dict[str, str]:
        text = f"{self._title}: {finished:,} of {total:,} in {self._shown - self._began:.1f} s"
        bar = f'<progress value="{finished}" max="{total}"></progress>'
        return {"text/plain": text, "text/html": f"{bar} {text}"}
