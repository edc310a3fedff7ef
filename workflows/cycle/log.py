"""One line per cycle, and the warnings that came up on the way."""

import sys
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime

from ...geodata.errors import InputWarning
from ...geodata.times import JST

SKIPPED = "Skipped: "  # begins the warning about a file that cannot be read
MOST_SKIPPED_TOLD = 5


class Log:
    def __init__(self, caught: list[warnings.WarningMessage]) -> None:
        self.caught, self.facts = caught, {"result": "failed"}
        self.laps: dict[str, float] = {}
        self.started = self.since = time.perf_counter()

    @property
    def problems(self) -> list[str]:
        about_input = (w for w in self.caught if issubclass(w.category, InputWarning))
        return _in_short(about_input)

    def note(self, **facts: object) -> None:
        self.facts |= {key: str(value) for key, value in facts.items()}

    def lap(self, name: str) -> None:
        """Put down the time since the last lap to `name`."""
        now = time.perf_counter()
        self.laps[name], self.since = now - self.since, now

    def line(self) -> str:
        laps = self.laps | {"total": time.perf_counter() - self.started}
        words = [f"{key}={value}" for key, value in self.facts.items()]
        words += [f"{name}_s={seconds:.2f}" for name, seconds in laps.items()]
        return " ".join([datetime.now(JST).isoformat(timespec="seconds"), *words])


def _in_short(caught: Iterable[warnings.WarningMessage]) -> list[str]:
    """Each once. A feed that has broken leaves one more unreadable file every cycle."""
    messages = list(dict.fromkeys(str(warning.message) for warning in caught))
    untold = set([text for text in messages if text.startswith(SKIPPED)][MOST_SKIPPED_TOLD:])
    more = [f"{SKIPPED}{len(untold):,} more that cannot be read."] if untold else []
    return [text for text in messages if text not in untold] + more


@contextmanager
def logged() -> Iterator[Log]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        log = Log(caught)
        try:
            yield log
        finally:
            for message in _in_short(caught):
                print(f"Warning: {message}", file=sys.stderr)
            print(log.line(), flush=True)
