"""What a region holds, as HTML for Jupyter. It has no colours, so it suits any theme."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from ..criteria.kinds import LEVELS, Source
from .contents import Contents
from .placing.placed import Limits, PlacedCriteria

_LEVELS = (2, 3, 4, 5)
_MOST_LISTED = 200  # a national region has thousands of areas and rivers
_LEFT = 'style="text-align:left"'


def as_html(region: Contents, edition: int, placed: PlacedCriteria) -> str:
    parts = [
        f"<p><b>Region {escape(region.name)}</b></p>",
        _table(_contents(region)),
        _criteria(placed, edition),
        _folded("Areas", (region.areas["code"] + " " + region.areas["name"]).tolist()),
        _folded("River criteria that could not be placed", placed.unplaced),
        *(f"<p><b>Assumed:</b> {escape(sentence)}</p>" for sentence in region.assumptions),
        *(f"<p><small>{escape(note)}</small></p>" for note in region.notes),
    ]
    return f"<div>{''.join(parts)}</div>"


def _contents(region: Contents) -> list[tuple[str, str]]:
    upstream = len(region.cells) - len(np.unique(region.zones.item))
    rivers = "none, so flood is not assessed"
    if (network := region.network) is not None:
        named = len(np.unique(network.river[network.river_name != ""]))
        rivers = f"{named:,} with a name, {len(network):,} reaches"
    rows = [
        ("Areas", f"{len(region.areas):,}, of {region.zones.weight.sum():,.0f} km²"),
        ("Cells", f"{len(region.cells):,}, of which {upstream:,} outside the areas"),
        ("Rivers", rivers),
    ]
    if len(others := np.unique(region.other_criteria.criterion)):
        rows.append(("Criteria of other hazards", ", ".join(others)))
    return rows


def _criteria(placed: PlacedCriteria, edition: int) -> str:
    limits = placed.limits
    if not limits:
        return "<p>No rain criteria: the indices are computed, but no rain hazard is assessed.</p>"
    rows = [
        (name, *(_sources(limits.get((name, n))) if n in levels else "" for n in _LEVELS))
        for name, levels in LEVELS.items()
    ]
    heading = (f"Criteria under the rules of {edition}", *(f"Level {n}" for n in _LEVELS))
    return _table(rows, heading)


def _sources(limits: Limits | None) -> str:
    if limits is None:
        return "missing"
    given = np.isfinite(limits.value)
    if limits.map_only is not None:
        given &= ~limits.map_only
    words = [Source(number).name.lower() for number in np.unique(limits.source[given])]
    if not words:
        return "none set" if np.isinf(limits.value).any() else "missing"
    if limits.borrowed.any():
        words.append("borrowed")
    if limits.incomplete.any():
        words.append(f"incomplete in {limits.incomplete.sum():,} of the areas")
    return ", ".join(words)


def _table(rows: Iterable[Sequence[str]], heading: Sequence[str] = ()) -> str:
    def line(tag: str, texts: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag} {_LEFT}>{escape(text)}</{tag}>' for text in texts)}</tr>"

    head = f"<thead>{line('th', heading)}</thead>" if heading else ""
    return f"<table>{head}<tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"


def _folded(title: str, items: Sequence[str]) -> str:
    if not items:
        return ""
    shown = list(items[:_MOST_LISTED])
    if len(items) > _MOST_LISTED:
        shown.append(f"and {len(items) - _MOST_LISTED:,} more")
    listed = "".join(f"<li>{escape(item)}</li>" for item in shown)
    return f"<details><summary>{title} ({len(items):,})</summary><ul>{listed}</ul></details>"
