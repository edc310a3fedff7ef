"""JMA's composite radar of past years, from Kyoto University's archive (RISH)."""

import tempfile
from pathlib import Path

import numpy as np

from ...kernels.arrays import Floats
from .. import mesh, times
from ..errors import InputError
from ..rain.frame import Target
from ..rain.read import frames_in
from ..times import HOUR, MINUTE, floor_to_step, show_time
from .web import Web, changed

ROOT = "http://database.rish.kyoto-u.ac.jp/arch/jmadata/data/jma-radar/synthetic/original"
CREDIT = (
    "気象庁の全国合成レーダー GPV（京都大学生存圏研究所 生存圏データベース、"
    "http://database.rish.kyoto-u.ac.jp/）を加工して作成"
)
TERMS = (
    "The radar archive of Kyoto University (RISH) is for research and education. Companies are "
    "referred to the Japan Meteorological Business Support Center. Credit JMA and RISH, and read "
    "the terms at http://database.rish.kyoto-u.ac.jp/arch/jmadata/."
)
LAST_TAR = np.datetime64("2024-02-29T14:00:00")  # since then a plain file, every 5 minutes


def minutes_at(end: np.datetime64) -> int:
    return 10 if end <= LAST_TAR else 5


def ends_between(start: np.datetime64, end: np.datetime64) -> list[np.datetime64]:
    """The times of the archive's files in (start, end]."""
    every_five = np.arange(floor_to_step(start), end + np.timedelta64(1, "s"), 5 * MINUTE)
    return [t for t in every_five if t > start and (t > LAST_TAR or t == floor_to_step(t))]


def read_rain(web: Web, end: np.datetime64, target: Target) -> Floats:
    """In mm: the radar's intensity at `end`, over the minutes since the file before."""
    kind = "_grib2.tar" if end <= LAST_TAR else "Ggis1km_Prr05lv_ANAL_grib2.bin"
    url = f"{ROOT}/{end.item():%Y/%m/%d/Z__C_RJTD_%Y%m%d%H%M}00_RDR_JMAGPV_{kind}"
    body = web.get(url, most_bytes=10_000_000, keep=False)
    if not body.startswith(b"GRIB") and body[257:262] != b"ustar":
        raise changed(url, "the answer is neither GRIB2 nor a tar")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "radar")).write_bytes(body)
        try:
            frames = frames_in(path)
            if [(f.end, f.seconds) for f in frames] == [(end, 60 * minutes_at(end))]:
                return frames[0].rain(target)
        except InputError as error:
            cause = str(error).replace(str(path), "the file").partition(". ")[0].rstrip(".")
            raise changed(url, cause) from None
    raise changed(url, f"it does not hold the {minutes_at(end)} minutes that its name says")


def check(web: Web) -> str:
    """One file of a week ago, since the archive is not live."""
    end = floor_to_step(times.clock() - 7 * 24 * HOUR)
    read_rain(web, end, Target(mesh.cell_at([35.68], [139.77])))
    return f"the radar of {show_time(end)}"
