"""The progress bar."""

from __future__ import annotations

import sys
import time
import warnings
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from tqdm import tqdm

#: Seconds before a bar appears.
PATIENCE = 2.0


class Bar:
    """A progress bar on standard error that appears only once a call has proved slow.

    The time left is the work left over the mean rate so far.
    """

    def __init__(self, title: str, wanted: bool | None) -> None:
        self._title = title
        self._wanted = _is_watched() if wanted is None else wanted
        self._start = time.time()
        self._done = 0.0
        #: The share that was done for nothing, or None if the next report will say.
        self._free: float | None = 0.0
        self._bar: tqdm[NoReturn] | None = None

    def report(self, done: float) -> None:
        """Shows that this share of the work is done."""
        self._done = done
        if self._free is None:
            self._free = done
        if not self._wanted or time.time() - self._start < PATIENCE:
            return
        if self._bar is None:
            with warnings.catch_warnings():
                # A notebook without widgets gets a bar of text, which needs no apology.
                warnings.filterwarnings("ignore", "IProgress not found")
                from tqdm.auto import tqdm

            # With no least step, the clock goes on while the share stands still.
            layout = "{l_bar}{bar}| {elapsed}, {remaining} left"
            # Its monitor would be a thread that outlives the call, and makes a later fork unsafe.
            self._bar = type("Bar", (tqdm,), {"monitor_interval": 0})(
                total=1.0, desc=self._title, bar_format=layout, smoothing=0, miniters=0, leave=False
            )
            # The mean rate must include the wait.
            self._bar.start_t = self._start
        self._bar.initial = self._free
        self._bar.update(done - self._bar.n)

    def tick(self, _: float) -> None:
        """Keeps the clock going while a piece of the work reports on itself."""
        self.report(self._done)

    def discount(self) -> None:
        """Leaves what is done so far out of the rate, since an earlier run did it."""
        self._free = None

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _is_watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())
