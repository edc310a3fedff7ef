"""What all views share: colours, hatches, the font, time in JST, the legend and the notice."""

import textwrap
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import dates, font_manager, pyplot
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure, SubplotParams
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from ....geodata.region.region import Region
from ....geodata.times import JST, STEP, in_jst
from ....kernels.arrays import Array, Doubles, Mask, Times
from ....pipeline.levels.table import NOT_ASSESSED
from ....pipeline.risk.maps import CALM, COLOURS
from ..notice import UNOFFICIAL

INK, MUTED, BORDER, RAIN = "#1d3557", "#555555", "#8c8c8c", "#a0d2ff"
_GREY, _EARLY_NOTICE = (222, 222, 222), (255, 205, 210)  # ours
_FILLS = {NOT_ASSESSED: _GREY, 0: CALM, 1: _EARLY_NOTICE, **COLOURS}
_LETTERS_PER_INCH = 20  # of the notice
LEVEL_NAMES = {
    0: "None",
    1: "1 Early notice 早期注意",
    2: "2 Advisory 注意報",
    3: "3 Warning 警報",
    4: "4 Danger 危険",
    5: "5 Special warning 特別警報",
}


class Mark(NamedTuple):
    """A doubt, shown by a hatch so that it does not rest on colour."""

    label: str
    hatch: str

    def over(self, level: int = 0) -> dict[str, Any]:
        """The properties of a patch that marks a level's colour."""
        ink = "#ffffff99" if level >= 3 else "#00000066"
        return {"facecolor": "none", "edgecolor": ink, "hatch": self.hatch, "linewidth": 0}

    def key(self) -> Patch:
        face = colour(NOT_ASSESSED if self is UNKNOWN else 0)
        return swatch(face, self.label, self.hatch)


UNKNOWN = Mark("Not assessed", "xxxx")
DEGRADED = Mark("Degraded data", "...")
ESTIMATED = Mark("Estimated criterion", "///")


def rgb(level: int) -> tuple[float, float, float]:
    red, green, blue = _FILLS[level]
    return red / 255, green / 255, blue / 255


def colour(level: int) -> str:
    return to_hex(rgb(level))


def swatch(face: str, label: str, hatch: str | None = None) -> Patch:
    return Patch(facecolor=face, edgecolor=BORDER, linewidth=0.6, hatch=hatch, label=label)


def level_keys(levels: Iterable[int] = ()) -> list[Artist]:
    """The whole scale, so that figures compare. Rain has no level 1, which shows only if used."""
    shown = {0, *COLOURS, *levels}
    return [swatch(colour(n), name) for n, name in LEVEL_NAMES.items() if n in shown]


def plain(text: object) -> str:
    """Users' text, which matplotlib must not read as mathematics."""
    return str(text).replace("$", r"\$")


def words(name: str) -> str:
    return plain(name.replace("_", " "))


def moment(time: np.datetime64) -> str:
    return f"{in_jst(time):%Y-%m-%d %H:%M} JST"


def period(times: Times) -> str:
    first, last = times.min(), times.max()
    return moment(last) if first == last else f"{moment(first)[:-4]} to {moment(last)}"


def axes(ax: Axes | None, width: float = 7, height: float = 4.6) -> Axes:
    return ax or pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def day_numbers(times: Array) -> Doubles:
    return np.asarray(dates.date2num(times))  # type: ignore[no-untyped-call]


def edges(times: Times) -> Doubles:
    """Where each time's value begins and, last, where the final one ends."""
    return day_numbers(np.append(times, times[-1] + STEP))


def runs(values: Array) -> list[tuple[int, int]]:
    """The start and stop of each run of equal values."""
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]]).tolist()
    return list(zip(starts, [*starts[1:], len(values)], strict=True))


def time_axis(ax: Axes, times: Times) -> None:
    """The data stays in UTC, so that users can add their own; the labels are in JST."""
    formats = ["%Y", "%Y-%m", "%m-%d", "%H:%M", "%H:%M", "%H:%M:%S"]
    at_zero = ["%Y", "%Y-%m", "%m-%d", "%m-%d", "%H:%M", "%H:%M"]
    calendar: Any = dates  # untyped
    locator = calendar.AutoDateLocator(JST, minticks=3, maxticks=9)
    ax.xaxis_date(JST)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(
        calendar.ConciseDateFormatter(locator, JST, formats, None, at_zero, show_offset=False)
    )
    ax.set_xlim(*edges(times)[[0, -1]])
    ax.set_xlabel(f"Time (JST), from {in_jst(times[0]):%Y-%m-%d}")


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    ax.set_yticks(range(len(names)), [plain(name) for name in names])
    ax.tick_params(axis="y", length=0)
    between = np.arange(1, len(names)) - 0.5
    ax.hlines(between, 0, 1, "#dddddd", linewidth=0.6, transform=ax.get_yaxis_transform())


def shade(ax: Axes, times: Times, marked: Mask, mark: Mark) -> list[Artist]:
    """Hatch the marked times, and return the legend's entry if there were any."""
    x = edges(times)
    look: dict[str, Any] = mark.over() | {"edgecolor": "#bbbbbb", "zorder": 0.5}
    if mark is UNKNOWN:
        look["facecolor"] = colour(NOT_ASSESSED)
    for first, stop in runs(marked):
        if marked[first]:
            ax.axvspan(x[first], x[stop], **look)
    return [mark.key()] if marked.any() else []


def finish(
    ax: Axes, region: Region, title: str, keys: Sequence[Artist], notes: Sequence[str] = ()
) -> Axes:
    """Add the title, the legend with `notes` above it, and the figure's notice."""
    figure = ax.figure.figure  # the whole, if the axes are in a subfigure
    _make_room(figure)
    ax.set_title(title, fontsize="medium")
    ax.tick_params(labelsize="small", color=BORDER)
    ax.spines[:].set_color(BORDER)
    if keys or notes:
        inches = ax.get_position(original=True).width * ax.figure.bbox.width / figure.dpi
        drop = ScaledTranslation(0, -0.48 if ax.get_xlabel() else -0.25, figure.dpi_scale_trans)
        ax.legend(
            handles=keys or [Patch(visible=False, label=" ")],
            title="\n".join(notes) or None,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=ax.transAxes + drop,
            ncols=_columns(keys, 1.1 * inches),  # it may reach under the tick labels
            alignment="left",
            borderaxespad=0,
            columnspacing=1.4,
            frameon=False,
            fontsize="small",
            title_fontsize="small",
        )
    for label in (_notice(figure, region), *ax.findobj(Text)):
        label.set_fontfamily(_with_japanese(label.get_fontfamily()))
    ax.tick_params(labelfontfamily=_with_japanese(pyplot.rcParams["font.family"]))
    return ax


def _make_room(figure: Figure) -> None:
    """The legend and notice need a layout engine, unless the user has set the margins."""
    untouched = vars(figure.subplotpars) == vars(SubplotParams())
    if figure.get_layout_engine() is None and untouched:
        figure.set_layout_engine("constrained")


def _notice(figure: Figure, region: Region) -> Text:
    """The figure's own label is the one place that layout engines keep free, once for all axes."""
    letters = int(figure.get_figwidth() * _LETTERS_PER_INCH)
    lines = figure.get_supxlabel().splitlines()
    for sentence in (UNOFFICIAL, *region.notes):
        if (wrapped := textwrap.fill(plain(sentence), letters)) not in "\n".join(lines):
            lines.append(wrapped)
    return figure.supxlabel(
        "\n".join(lines), x=0.01, ha="left", fontsize=6.5, color=MUTED, wrap=True
    )


def _columns(keys: Sequence[Artist], inches: float) -> int:
    """The fewest columns that give the fewest rows that fit, by a rough measure of each entry."""
    em = 0.83 * pyplot.rcParams["font.size"] / 72
    letters = [sum(1 if c.isascii() else 2 for c in str(key.get_label())) for key in keys]
    for rows in range(1, len(keys)):
        columns = np.array_split(letters, -(-len(keys) // rows))
        if sum(4 + 0.53 * column.max() for column in columns) * em <= inches:
            return len(columns)
    return 1


def _with_japanese(families: Sequence[str]) -> list[str]:
    """The user's own font comes first, and ours fills in the letters that it lacks."""
    return list(dict.fromkeys([*families, _japanese_font()]))


@cache
def _japanese_font() -> str:
    """Register matplotlib-fontja's font. Importing the package would change the user's rcParams."""
    spec = find_spec("matplotlib_fontja")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("Figures need matplotlib-fontja: pip install matplotlib-fontja")
    path = next(Path(spec.origin).parent.rglob("*.ttf"))
    font_manager.fontManager.addfont(path)
    return font_manager.FontProperties(fname=path).get_name()
