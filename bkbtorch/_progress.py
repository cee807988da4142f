"""Progress bars for long work, shown only where a person is watching."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tqdm import tqdm

_QUIET_SECONDS = 1.0
_choice: ContextVar[bool | None] = ContextVar("progress", default=None)


@contextmanager
def showing_progress(choice: bool | None) -> Iterator[None]:
    """Turn the bars of all work within on or off. The outermost choice that is not None wins."""
    outer = _choice.get()
    token = _choice.set(choice if outer is None else outer)
    try:
        yield
    finally:
        _choice.reset(token)


@contextmanager
def progress_bar(label: str, total: int, unit: str) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances the bar by a number of units."""
    choice = _choice.get()
    if not (_is_watched() if choice is None else choice):
        yield lambda _: None
        return
    delay = 0.0 if choice else _QUIET_SECONDS
    with _bar_class()(desc=label, total=total, unit=unit, delay=delay, leave=False) as bar:
        yield bar.update


def _is_watched() -> bool:
    streams = (sys.stdout, sys.stderr)
    return _in_notebook() or all(stream is not None and stream.isatty() for stream in streams)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _bar_class() -> Callable[..., tqdm]:  # type: ignore[type-arg]
    # tqdm.auto would warn in a notebook that has no ipywidgets; a text bar works there too.
    if _in_notebook():
        from tqdm import notebook

        if getattr(notebook, "IProgress", None) is not None:
            return notebook.tqdm
    return tqdm
