"""Time is UTC inside, as `datetime64[s]`, and JST to people. A stamp ends its interval."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np

from .errors import InputError

MINUTE = np.timedelta64(60, "s")
STEP = 10 * MINUTE
HOUR = 60 * MINUTE
STEPS_PER_HOUR = 6
_SECONDS = np.dtype("datetime64[s]")
JST = timezone(timedelta(hours=9), "JST")


def to_seconds(time: np.datetime64) -> int:
    """Since 1970."""
    return int(np.asarray(time, _SECONDS).view(np.int64).item())


def to_time(seconds: int) -> np.datetime64:
    return np.datetime64(int(seconds), "s")


def step_number(time: np.datetime64) -> int:
    """Whole model steps from 1970 to `time`."""
    return int((time - np.datetime64(0, "s")) // STEP)


def floor_to_step(time: np.datetime64) -> np.datetime64:
    return np.datetime64(0, "s") + step_number(time) * STEP


def in_jst(time: np.datetime64) -> datetime:
    return datetime.fromtimestamp(to_seconds(time), JST)


def show_time(time: np.datetime64) -> str:
    """As people are shown it: 2021-08-17T18:00:00+09:00."""
    return in_jst(time).isoformat()


def from_datetime(time: datetime) -> np.datetime64:
    """An aware datetime as a UTC stamp."""
    return np.datetime64(time.astimezone(UTC).replace(tzinfo=None), "s")


def clock() -> np.datetime64:
    """The present. Call it as `times.clock()`, so that a test can set it in one place."""
    return from_datetime(datetime.now(UTC))


def parse_time(text: str, option: str) -> np.datetime64:
    """A time that a person typed for `option`. It must state its zone."""
    example = "as in 2023-08-15T09:00+09:00 or 2023-08-15T00:00Z"
    try:
        time = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{option}: {text!r} is not a time. Write it {example}.") from None
    if time.tzinfo is None:
        raise InputError(f"{option}: {text!r} has no time zone. Add the offset, {example}.")
    return from_datetime(time)
