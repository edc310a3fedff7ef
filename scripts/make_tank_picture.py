"""Draw docs/explanation/tanks.png: `python scripts/make_tank_picture.py`."""

from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

PICTURE = Path(__file__).parents[1] / "docs/explanation/tanks.png"
WATER, FLOW, WALL, NOTE = "#a9d3f0", "#1565a8", "#333333", "#555555"
TOP, BOTTOM, GAP = 8.0, 2.6, 0.5  # of every stack of tanks, and between two tanks


class Tank(NamedTuple):
    """Heights are shares of the tank's, and not to scale."""

    water: float
    outlets: tuple[tuple[float, str], ...] = ()
    seepage: str | None = ""  # its label; None if the bottom is closed


def arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    style = {"arrowstyle": "-|>", "color": FLOW, "lw": 1.5, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=style)


def stack(axes: Axes, left: float, width: float, name: str, tanks: list[Tank]) -> None:
    right, middle = left + width, left + width / 2
    height = (TOP - BOTTOM + GAP) / max(len(tanks), 3) - GAP
    axes.text(middle, TOP + 0.65, name, ha="center", color=FLOW)
    arrow(axes, (middle, TOP + 0.55), (middle, TOP - 0.05))
    for number, tank in enumerate(tanks):
        top = TOP - number * (height + GAP)
        floor = top - height
        axes.add_patch(Rectangle((left, floor), width, height * tank.water, color=WATER))
        axes.plot([left, left, right, right], [top, floor, floor, top], color=WALL, lw=2)
        for share, label in tank.outlets:
            level = floor + share * height
            arrow(axes, (right - 0.1, level), (right + 0.6, level))
            axes.text(right + 0.68, level, label, va="center", size=10)
        if tank.seepage is not None:
            arrow(axes, (middle, floor + 0.08), (middle, floor - GAP))
            axes.text(middle + 0.15, floor - GAP / 2, tank.seepage, va="center", size=10)


def soil(axes: Axes) -> None:
    tanks = [
        Tank(0.8, ((0.65, "0.15 /h above 60 mm"), (0.22, "0.10 /h above 15 mm")), "0.12 /h"),
        Tank(0.55, ((0.22, "0.05 /h above 15 mm"),), "0.05 /h"),
        Tank(0.4, ((0.22, "0.01 /h above 15 mm"),), "0.01 /h"),
    ]
    stack(axes, 0.5, 1.7, "Rain", tanks)


def surface(axes: Axes) -> None:
    stack(axes, 0.6, 1.2, "Rain on\npaved ground", [*[Tank(0.5)] * 4, Tank(0.7, ((0.35, ""),))])
    stack(axes, 3.4, 1.2, "Rain on\nrural ground", rural())


def basin(axes: Axes) -> None:
    stack(axes, 0.3, 1.0, "Rain on\nrural ground", rural(upper_outlet=True))
    stack(axes, 2.7, 1.0, "Rain on\nsealed ground", [Tank(0.4, ((0.08, ""),), None)])
    axes.plot([1.9, 1.9], [7.5, 2.9], color=FLOW, lw=1.5)
    axes.plot([1.9, 4.3], [5.0, 5.0], color=FLOW, lw=1.5)
    arrow(axes, (4.3, 6.65), (4.3, 4.0))
    axes.text(4.42, 5.4, "Runoff", size=10)
    for left in (2.5, 3.85, 5.2):
        axes.add_patch(Rectangle((left, 3.4), 0.9, 0.6, facecolor=WATER, edgecolor=WALL, lw=1.5))
    for left in (3.4, 4.75):
        arrow(axes, (left, 3.7), (left + 0.45, 3.7))
    axes.text(4.3, 2.95, "River, reach by reach", ha="center", size=10)


def rural(upper_outlet: bool = False) -> list[Tank]:
    low = ((0.22, ""),)
    first = Tank(0.8, (*low, (0.65, "")) if upper_outlet else low)
    return [first, Tank(0.55, low), Tank(0.4, low)]


PANELS = (
    (soil, "Soil water index", "The water held in the three tanks.", "JMA's constants"),
    (surface, "Surface index", "The side outflow, scaled by slope.", "Our constants"),
    (basin, "Basin index", "The square root of the river's flow.", "Our constants"),
)


def main() -> None:
    figure = Figure(figsize=(10.5, 5.2), layout="constrained")
    for axes, (draw, title, meaning, whose) in zip(figure.subplots(1, 3), PANELS, strict=True):
        axes.set(xlim=(0, 6.2), ylim=(0.8, 9.6))
        axes.set_axis_off()
        axes.set_title(title, weight="bold", size=14)
        draw(axes)
        axes.text(3.1, 1.45, meaning, ha="center", size=11)
        axes.text(3.1, 0.95, whose, ha="center", size=11, color=NOTE, style="italic")
    figure.savefig(PICTURE, dpi=110)
    print(f"Wrote {PICTURE}, {PICTURE.stat().st_size / 1000:.0f} KB")


if __name__ == "__main__":
    main()
