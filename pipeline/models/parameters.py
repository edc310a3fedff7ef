"""All constants that a user may override, by section and name."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from ...geodata.errors import InputError
from ...geodata.files.toml_file import read_toml
from .basin import BasinParameters
from .soil import SoilParameters
from .surface import SurfaceParameters

VERSION = 1  # of a file of parameters, which need not state it
LEAST_FACTOR, MOST_FACTOR = 0.25, 2.0  # ours. Beyond them the rain or its units are wrong


class RuleParameters(NamedTuple):
    """Our choices where JMA publishes none."""

    hold_minutes: float = 60.0  # a level stays in force this long after it was last met
    spread_km: float = 100.0  # the side of the square that stands for "about a prefecture"
    # The shares of the criteria of levels 2 and 3 that count as meeting them, for one kind of rain.
    soil_factor: float = 1.0
    surface_factor: float = 1.0
    basin_factor: float = 1.0


FACTORS = ("soil_factor", "surface_factor", "basin_factor")
Section = TypeVar("Section", SoilParameters, SurfaceParameters, BasinParameters, RuleParameters)


@dataclass(frozen=True)
class Parameters:
    soil: SoilParameters = field(default_factory=SoilParameters)
    surface: SurfaceParameters = field(default_factory=SurfaceParameters)
    basin: BasinParameters = field(default_factory=BasinParameters)
    rules: RuleParameters = field(default_factory=RuleParameters)

    @classmethod
    def changed(cls, changes: Mapping[str, Any]) -> Self:
        """The defaults, but for changes such as {"surface": {"scale": 2.5}}."""
        changes = dict(changes)
        if (version := changes.pop("version", VERSION)) != VERSION:
            raise InputError(
                f"The parameters are of version {version!r}, and this release reads version "
                f"{VERSION}. Use the release that wrote them."
            )
        defaults, known = cls(), [section.name for section in fields(cls)]
        for name, values in changes.items():
            if name not in known or not isinstance(values, Mapping):
                raise InputError(
                    f"{name!r} is not a section of parameters: use {', '.join(known)}."
                )
        return cls(**{name: override(getattr(defaults, name), changes[name]) for name in changes})

    @classmethod
    def read(cls, path: Path) -> Self:
        changes = read_toml(path)
        try:
            return cls.changed(changes)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @cached_property
    def fingerprint(self) -> str:
        """Identifies what the tanks depend on. The rules may change under a state."""
        models = [section._asdict() for section in (self.soil, self.surface, self.basin)]
        return hashlib.sha256(json.dumps(models, sort_keys=True).encode()).hexdigest()[:16]


def override(defaults: Section, changes: Mapping[str, Any] | None) -> Section:
    values = defaults._asdict()
    for name, value in (changes or {}).items():
        if name not in values:
            raise InputError(f"There is no parameter {name!r}. There are: {', '.join(values)}.")
        values[name] = str(value) if isinstance(values[name], str) else _number(name, value)
    return type(defaults)(**values)


def _number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"The parameter {name} must be a number of 0 or more, not {value!r}.")
    if name in FACTORS and not LEAST_FACTOR <= float(value) <= MOST_FACTOR:
        raise InputError(
            f"The parameter {name} must be from {LEAST_FACTOR} to {MOST_FACTOR:g}, not {value!r}. "
            "Give a share of the criteria, such as 0.8, or 1 to leave them as they are."
        )
    return float(value)
