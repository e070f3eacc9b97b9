"""A progress bar on standard error, and a clean stop at Ctrl-C."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from leakwise.uncertainty.plans import Progress

_INTERRUPTED = 130  # as shells report Ctrl-C


@contextmanager
def watched(activity: str) -> Iterator[Progress]:
    """The bar shows only on a terminal, and leaves nothing behind."""
    console = Console(stderr=True)
    bar = bars.Progress(console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task(activity, total=None)
    try:
        with bar:
            yield lambda done, total: bar.update(task, completed=done, total=total)
    except KeyboardInterrupt:
        print("stopped; nothing was written", file=sys.stderr)
        sys.exit(_INTERRUPTED)
