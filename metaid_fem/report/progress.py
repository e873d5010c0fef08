"""Progress with time left: a bar on a terminal, plain log lines elsewhere."""

import sys
import time

from tqdm import tqdm

SECONDS_BETWEEN_LINES = 10.0
_LINE = "{desc}: {percentage:3.0f}%, {elapsed} elapsed, {remaining} left"


class Progress:
    def __init__(self, label: str, total: int, *, shown: bool = True, done: int = 0) -> None:
        self.label, self._total, self._done, self._initial = label, total, done, done
        self._shown, self._started = shown, time.monotonic()
        self._next_line = self._started + 1.0
        self._bar = None
        if shown and sys.stderr.isatty():
            layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
            self._bar = tqdm(total=total, initial=done, bar_format=layout, leave=False, smoothing=0)

    def reach(self, done: int) -> None:
        step, self._done = done - self._done, done
        if self._bar is not None:
            self._bar.set_description_str(self.label, refresh=False)
            self._bar.update(step)
        elif time.monotonic() > self._next_line:
            self.log()

    def log(self) -> None:
        if self._shown and self._bar is None:
            now = time.monotonic()
            self._next_line = now + SECONDS_BETWEEN_LINES
            line = tqdm.format_meter(
                self._done,
                self._total,
                now - self._started,
                prefix=self.label,
                bar_format=_LINE,
                initial=self._initial,
            )
            print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
