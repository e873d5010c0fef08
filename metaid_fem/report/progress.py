"""Progress with time left: a bar on a terminal, plain log lines elsewhere."""

import sys
import time

from tqdm import tqdm

SECONDS_BETWEEN_LINES = 10.0
# The time left is told once this fraction of the work is done.
KNOWN = 0.05


class Progress:
    """The pace is taken from the first step on, since the set-up before it does not recur."""

    def __init__(self, label: str, total: int, *, shown: bool = True, done: int = 0) -> None:
        self.label, self._total, self._done = label, total, done
        self._shown, self._started = shown, time.monotonic()
        self._first: tuple[float, int] | None = None
        self._next_line = self._started + 1.0
        self._bar = None
        if shown and sys.stderr.isatty():
            layout = "{desc} |{bar}|"
            self._bar = tqdm(total=total, initial=done, bar_format=layout, leave=False)

    def reach(self, done: int) -> None:
        step, self._done = done - self._done, done
        self._first = self._first or (time.monotonic(), done)
        if self._bar is not None:
            self._bar.set_description_str(self._line(), refresh=False)
            self._bar.update(step)
        elif time.monotonic() > self._next_line:
            self.log()

    def log(self) -> None:
        if self._shown and self._bar is None:
            self._next_line = time.monotonic() + SECONDS_BETWEEN_LINES
            print(self._line(), file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _line(self) -> str:
        now, fraction = time.monotonic(), self._done / (self._total or 1)
        line = f"{self.label}: {fraction:4.0%}, {tqdm.format_interval(now - self._started)} elapsed"
        since, before = self._first or (now, self._done)
        if self._done - before <= KNOWN * self._total:
            return line
        left = (now - since) * (self._total - self._done) / (self._done - before)
        return f"{line}, {tqdm.format_interval(left)} left"
