"""`amadoi region`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option


def _files(text: str, metavar: str = "FILE") -> Any:
    return Option(metavar=metavar, help=text)


def _words(texts: list[str] | None) -> list[str]:
    return " ".join(texts or ()).replace("、", ",").replace("，", ",").replace(",", " ").split()


def _of_areas(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="For --areas files that do not say")


def region(
    out: Annotated[Path, Argument(metavar="OUT", help="The folder to write.")],
    areas: Annotated[
        list[str], _files("Polygons of the warning areas, with their codes.", "FILE|aichi")
    ],
    select: Annotated[
        list[str] | None,
        Option(metavar="PREFIX,...", help="Keep the areas whose codes start so, as in 21,23."),
    ] = None,
    terrain: Annotated[
        list[Path] | None, _files("Elevation in metres: a raster, a table by mesh code, or G04-a.")
    ] = None,
    urban: Annotated[
        list[Path] | None,
        _files("Urban share or land cover: a raster, a table by mesh code, or L03-a."),
    ] = None,
    urban_classes: Annotated[
        list[str] | None,
        Option(metavar="CLASS,...", help="The built-up classes, if --urban is land cover."),
    ] = None,
    rivers: Annotated[
        list[Path] | None, _files("River lines such as W05, or a table of river and mesh code.")
    ] = None,
    flow_directions: Annotated[Path | None, _files("Your own D8 grid, on the mesh.")] = None,
    basins: Annotated[
        list[Path] | None, _files("Basin polygons. By default they are delineated.")
    ] = None,
    criteria: Annotated[list[str] | None, _files("A table of criteria.", "FILE|aichi")] = None,
    code_column: Annotated[str | None, _of_areas("NAME", "The column of area codes.")] = None,
    name_column: Annotated[str | None, _of_areas("NAME", "The column of area names.")] = None,
    areas_crs: Annotated[str | None, _of_areas("CRS", "Such as EPSG:6668.")] = None,
) -> None:
    """Build a region from your own boundaries, terrain, rivers and criteria.

    Each FILE but the flow directions may be a folder or a glob, and may be repeated.
    """
    from ..region import RegionFiles, build_region

    classes = _words(urban_classes)
    if classes and not (urban and all(map(str.isdecimal, classes))):
        raise BadParameter("give whole numbers, and --urban too.", param_hint="--urban-classes")
    files = RegionFiles(
        areas=areas,
        select=_words(select),
        code_column=code_column,
        name_column=name_column,
        areas_crs=areas_crs,
        terrain=terrain or (),
        urban=urban or (),
        urban_classes=[*map(int, classes)],
        rivers=rivers or (),
        flow_directions=flow_directions,
        basins=basins or (),
        criteria=criteria or (),
    )
    print(*build_region(out, files), sep="\n")
