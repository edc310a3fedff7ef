"""What the server answers. Every route only reads."""

import hashlib
import re
from pathlib import Path
from typing import Any

import numpy as np
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from ...geodata import times
from ...geodata.errors import InputError
from ...geodata.events.issued import FRESH_FOR
from ...geodata.services.web import _mirror
from ..cycle.job import Job
from ..cycle.outputs.outbox import LATEST
from ..cycle.state.outcome import last_outcome
from ..cycle.status import job_status
from ..products.report.page import data_in, served_page
from .areas import areas_geojson
from .official import official_levels
from .published import MEDIA_TYPES, Cycle, newest_cycle, published_file

BASE_MAP = "cyberjapandata.gsi.go.jp/xyz/pale"


def site(job: Job) -> Starlette:
    routes = _Routes(job)
    return Starlette(
        routes=[
            Route("/", routes.page),
            Route("/now.json", routes.news),
            Route("/health", routes.health),
            Route("/areas.geojson", routes.areas),
            Route("/{name}", routes.file),
            Route("/{folder}/report.json", routes.report_data),
            Route("/{folder}/{name}", routes.file),
        ],
        exception_handlers={InputError: _unavailable},
    )


class _Routes:
    def __init__(self, job: Job) -> None:
        self.job, self.html = job, served_page(_base_map())
        self.release = hashlib.sha256(self.html.encode()).hexdigest()[:16]

    def page(self, _: Request) -> Response:
        return HTMLResponse(self.html)

    def news(self, _: Request) -> Response:
        """What the page asks for again and again. Times are minutes since 1970, as in a report."""
        news: dict[str, Any] = {
            "page": self.release,
            "clock": _minutes(times.clock()),
            "staleMinutes": self.job.stale_minutes,
            "officialMinutes": FRESH_FOR / times.MINUTE,
            "official": {
                code: {"levels": levels, "checked": None if seen is None else _minutes(seen)}
                for code, (levels, seen) in official_levels(self.job.out).items()
            },
        }
        try:
            if (cycle := newest_cycle(self.job.out)) is None:
                failure = last_outcome(self.job.state)[0].failure
                return JSONResponse(news | {"cycle": None, "failing": bool(failure)})
            status = job_status(self.job)
        except InputError:
            return JSONResponse(news | {"damaged": True})
        health = {state: status[state] for state in ("stale", "failing")}
        return JSONResponse(news | health | {"cycle": _about(cycle)})

    def health(self, _: Request) -> Response:
        status = job_status(self.job)
        return JSONResponse(status, 503 if status["exit_code"] else 200)

    def areas(self, _: Request) -> Response:
        if (cycle := newest_cycle(self.job.out)) is None:
            raise InputError("Nothing is published yet.")
        text = areas_geojson(self.job, cycle, job_status(self.job)["stale"])
        return Response(text.encode(errors="replace"), media_type="application/geo+json")

    def file(self, request: Request) -> Response:
        path = self._find(request, request.path_params["name"])
        return FileResponse(path, media_type=MEDIA_TYPES[path.suffix])

    def report_data(self, request: Request) -> Response:
        if not (data := data_in(self._find(request, "report.html").read_bytes())):
            raise InputError("report.html is damaged. The next rain replaces it.")
        return Response(data, media_type="application/json")

    def _find(self, request: Request, name: str) -> Path:
        folder = request.path_params.get("folder", LATEST)
        if (path := published_file(self.job.out, folder, name)) is None:
            raise HTTPException(404)
        return path


def _about(cycle: Cycle) -> dict[str, Any]:
    return {
        "id": f"{cycle.folder} {cycle.written}",
        "folder": cycle.folder,
        "rainUntil": _minutes(cycle.rain_until),
        "gaps": [list(map(_minutes, gap)) for gap in cycle.gaps],
        "forecast": cycle.forecast,
        "files": cycle.files,
    }


def _base_map() -> str:
    """Every reader of the page sees this address, so a mirror's password stays out of it."""
    mirror = re.sub(r"//[^/]*@", "//", _mirror())
    return f"{mirror}/{BASE_MAP}" if mirror else f"https://{BASE_MAP}"


def _minutes(time: np.datetime64) -> float:
    return times.to_seconds(time) / 60


def _unavailable(_: Request, error: Exception) -> Response:
    return JSONResponse({"error": str(error)}, 503)
