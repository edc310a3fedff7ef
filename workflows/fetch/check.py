"""`amadoi fetch check`: try each service, and say which assumption about it no longer holds."""

import os
import platform
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from ... import __version__
from ...geodata import times
from ...geodata.errors import InputError
from ...geodata.services import (
    amedas,
    gsi_elevation,
    jma_areas,
    jma_criteria,
    jma_warnings,
    mlit,
    radar_archive,
    rain_tiles,
)
from ...geodata.services.responses import IF_ABSENT, IF_CHANGED
from ...geodata.services.web import CONNECTIONS, Web
from ..products.console import say

SECONDS = 30  # for each service

# Each gives a sentence on what it saw, or raises. Beside it is what is lost if it fails.
CHECKS: dict[str, tuple[Callable[[Web], str], str]] = {
    "JMA areas": (jma_areas.check, "No region can be built"),
    "JMA outlines": (jma_areas.check_outlines, "`fetch region` tries other outlines"),
    "JMA detailed outlines": (jma_areas.check_detailed, "Only the coarse outlines can be had"),
    "JMA criteria": (jma_criteria.check, "A new region may assess nothing"),
    "MLIT terrain": (mlit.check, "`fetch region` tries GSI's terrain"),
    "MLIT land use": (mlit.check_land_use, "A new region's urban share is assumed"),
    "MLIT rivers": (mlit.check_rivers, "--w05 falls back on JMA's river cells"),
    "GSI terrain": (gsi_elevation.check, "MLIT's terrain has no stand-in"),
    "JMA analysed rain": (rain_tiles.check, "A job may get no rain"),
    "JMA gauges": (amedas.check, "A first start has only 12 hours of rain"),
    "JMA warnings": (jma_warnings.check, "The official levels are unknown"),
    "RISH radar": (radar_archive.check, "Past storms cannot be fetched"),
}


def check_services() -> bool:
    """Print a line for each service as it answers. True if all are as expected."""
    route = ", through AMADOI_MIRROR" * bool(os.environ.get("AMADOI_MIRROR"))
    machine = f"Python {platform.python_version()} on {platform.system()}"
    say(f"amadoi {__version__}, {machine}, {times.show_time(times.clock())}{route}")
    # One at a time, a network that swallows requests would take minutes to say so.
    with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor(CONNECTIONS) as pool:
        trials = []
        for trial in pool.map(_try, CHECKS):
            say(trial.line)
            trials.append(trial)
    passed = sum(trial.passed for trial in trials)
    requests, size = sum(t.web.requests for t in trials), sum(t.web.bytes for t in trials)
    say(
        f"{passed} of {len(trials)} services answer as expected "
        f"({requests} requests, {size / 1e6:.1f} MB)."
    )
    if not passed:
        say("Check this computer's connection, and HTTPS_PROXY if it needs a proxy.")
    elif passed < len(trials):
        say("If a failure lasts, quote all these lines in a bug report.")
    return passed == len(trials)


class _Trial(NamedTuple):
    passed: bool
    line: str
    web: Web


def _try(name: str) -> _Trial:
    check, loss = CHECKS[name]
    with Web(seconds=SECONDS) as web:
        try:
            return _Trial(True, f"ok      {name}: {check(web)}.", web)
        except InputError as error:
            cause = str(error).removesuffix(IF_CHANGED).removesuffix(IF_ABSENT).strip()
        except Exception as error:  # finding what nobody foresaw is this command's job
            cause = f"{error!r}."
    return _Trial(False, f"FAILED  {name}: {cause} {loss}.", web)
