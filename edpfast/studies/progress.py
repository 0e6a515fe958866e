"""A bar for a study's progress, in a terminal or in a notebook."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[int, int], object]  # takes (finished, total)


@contextmanager
def reporter(
    progress: bool | Progress | None, count: int, title: str = "Scenarios"
) -> Iterator[Progress]:
    if callable(progress):
        yield progress
    elif progress and sys.stderr:
        from tqdm import tqdm

        # A log gets a line now and then, where a screen redraws one.
        on_screen = "ipykernel" in sys.modules or sys.stderr.isatty()
        pause = 0.1 if on_screen else 30.0
        with tqdm(desc=title, total=count, unit="", miniters=1, mininterval=pause) as bar:
            yield lambda finished, total: bar.update(finished - bar.n)
    else:
        yield lambda finished, total: None
