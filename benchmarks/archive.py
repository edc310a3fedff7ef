"""`amadoi climatology` on an archive, and on one ten times as long: memory and time."""

import tempfile
from pathlib import Path

import xarray as xr
from timing import AMADOI, Figure, process

from amadoi.geodata.region.store import save_region
from amadoi.workflows.demo.archive import FIRST_YEAR, synthetic_year, write_year
from amadoi.workflows.demo.land import schematic_aichi


def measure(toy: bool):
    """Three synthetic years and thirty, over the demo's Aichi. A toy year has two days."""
    short, hours = (1, slice(6000, 6048)) if toy else (3, slice(None))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        save_region(schematic_aichi(), folder / "region")
        files = [folder / f"{year}.nc" for year in range(FIRST_YEAR, FIRST_YEAR + 10 * short)]
        for path in files:
            write_year(synthetic_year(int(path.stem))[hours], path)
        write_year(synthetic_year(FIRST_YEAR)[:2], warm_up := folder / "warm-up.nc")

        def climatology(rain, out):
            return process(
                AMADOI, "climatology", *rain, "--region", folder / "region", "--out", folder / out
            )

        if not toy:
            climatology([warm_up], "compiled")
        seconds, memory = climatology(files[:short], "short")
        long_seconds, long_memory = climatology(files, "long")
        first, second = (xr.open_zarr(folder / n / "annual_maxima.zarr") for n in ("short", "long"))
        xr.testing.assert_equal(first, second.isel(year=slice(short)))
    work = f"`amadoi climatology`, {10 * short} years of Aichi"
    return [
        Figure(work, long_seconds, "s"),
        Figure("Its memory", long_memory, "GB"),
        Figure(f"Its time, over that of {short} years", long_seconds / seconds, "times", most=11),
        Figure(f"Its memory, over that of {short} years", long_memory / memory, "times", most=1.2),
    ]


if __name__ == "__main__":
    print(*measure(toy=False), sep="\n")
