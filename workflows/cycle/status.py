"""`amadoi status`: what was last published, and whether it can be trusted."""

import json
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from ...geodata.errors import InputError
from ..products.console import say
from ..products.in_force import show_in_force
from .job import read_job
from .outputs import hook

STALE, DEGRADED, UNDELIVERED = 4, 5, 6


def show_status(path: Path) -> int:
    """The exit code. It needs no lock, since a published folder never changes."""
    job = read_job(path)
    file = job.out / "latest" / "warnings.json"
    try:
        bulletin = json.loads(file.read_bytes())
        rain_until = datetime.fromisoformat(bulletin["rain_until"])
        levels = pd.DataFrame(bulletin["levels"]).astype({"level": "Int64"})
    except FileNotFoundError:
        raise InputError(f"{job.out} has nothing published. Run `amadoi cycle` first.") from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{file} is damaged ({error}). The next rain replaces it.") from None
    age = (datetime.now(UTC) - rain_until).total_seconds() / 60
    stale = abs(age) > job.stale_minutes  # rain from the future is no fresher
    doubts = {"STALE": stale, "DEGRADED": bulletin["degraded"], "SPINNING UP": bulletin["spin_up"]}
    doubts["UNDELIVERED"] = fault = hook.fault(job)
    verdict = ", ".join(word for word, applies in doubts.items() if applies) or "OK"
    say(f"{verdict}: the rain ends {bulletin['rain_until']}, {age:,.0f} minutes ago.")
    say(*(f"Warning: {problem}" for problem in [*bulletin["problems"], fault] if problem))
    title = f"In force at {bulletin['time']} under the rules of {bulletin['rules']}"
    show_in_force(levels, title, f"Forecast: {bulletin['forecast']['kind']}.")
    return STALE if stale else DEGRADED if bulletin["degraded"] else UNDELIVERED if fault else 0
