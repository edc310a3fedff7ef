"""Units of rain, as files and people write them."""

import re
import unicodedata
from typing import NamedTuple

_DEPTHS = {"mm": 1.0, "millimeter": 1.0, "millimetre": 1.0, "kgm-2": 1.0, "kg/m2": 1.0}
_DEPTHS |= {"cm": 10.0, "m": 1000.0, "meter": 1000.0, "metre": 1000.0}
_DEPTHS |= {"in": 25.4, "inch": 25.4, "inche": 25.4}
_SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60}
_SECONDS |= {"h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}
_NUMBER = r"\d+(?:\.\d+)?"
_DEPTH = rf"(?P<scale>{_NUMBER})?(?P<depth>{'|'.join(_DEPTHS)})s?"
_TIME = rf"(?P<count>{_NUMBER})?(?P<time>{'|'.join(_SECONDS)})s?"
_FORMS = [re.compile(form) for form in (_DEPTH, f"{_DEPTH}/{_TIME}", f"{_DEPTH}{_TIME}-1")]


class Units(NamedTuple):
    mm: float
    per_seconds: float | None = None  # only a rate has it
    running: bool | None = None  # whether values are running totals, if that is stated
    restart_hours: int | None = None  # of running totals that start anew

    @property
    def depth(self) -> str:
        """The unit of depth, as `parse_units` takes it."""
        return {1: "mm", 10: "cm", 25.4: "in", 1000: "m"}.get(self.mm, f"{self.mm:g} mm")

    def to_mm(self, seconds: int) -> float:
        """The factor that gives the depth over an interval."""
        return self.mm if self.per_seconds is None else self.mm * seconds / self.per_seconds


def parse_units(text: str) -> Units | None:
    """Such as mm, 0.1 mm, kg m-2 s-1, mm/10min, "mm per step" or "mm running".

    "mm running 6h" is a total that restarts every six hours.
    """
    plain = unicodedata.normalize("NFKC", text).lower().replace("−", "-")
    plain = re.sub(r"\bper\b", "/", plain.replace("of water equivalent", ""))
    plain = re.sub(r"[\s*^()\[\]{}·]|(?<!\d)\.|\.(?!\d)", "", plain).replace("kg/m2/", "mm/")
    plain = re.sub(r"^kg/m2(?=[a-z]+$)(?!running)", "mm/", plain)  # kg/(m2 s)
    restart = re.search(r"(?<=running)([1-9]\d{0,2})h$", plain)
    plain = plain[: restart.start()] if restart else plain
    running = True if plain.endswith("running") else False if plain.endswith("/step") else None
    plain = plain.removesuffix("running").removesuffix("/step")
    match = next(filter(None, (form.fullmatch(plain) for form in _FORMS)), None)
    if match is None:
        return None
    parts = match.groupdict()
    mm = float(parts["scale"] or 1) * _DEPTHS[parts["depth"]]
    if "time" not in parts:
        return Units(mm, None, running, int(restart[1]) if restart else None) if mm else None
    seconds = float(parts["count"] or 1) * _SECONDS[parts["time"]]
    return Units(mm, seconds, False) if mm and seconds and not running else None
