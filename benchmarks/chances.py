"""What members add to a cycle, for a prefecture and for the nation."""

import shutil

from nation import Nation
from timing import AMADOI, Figure, process

PREFECTURE_CELLS = 8000  # the mean of the 47
JOB = 'region = "../region"\nrain = "rain"\nforecast = "forecast"\nstate = "state"\nout = "out"\n'


def cycles(nation, counts):
    """For each count of members, the seconds and GB of a process with new rain and a forecast."""
    assert nation.region
    folder, first = nation.folder / "members", len(nation.analyses) - nation.repeats - 1
    runs = {count: [] for count in counts}
    for name in ("rain", "forecast"):
        (folder / name).mkdir(parents=True)
    for step, path in enumerate(nation.analyses):
        shutil.copy(path, folder / "rain")
        if step >= first:
            nation.forecast(folder / "forecast", step)
        if step == first:
            (folder / "job.toml").write_text(f"{JOB}members = 2\n")  # to compile
            process(AMADOI, "cycle", folder / "job.toml", "--cold-start")
        elif step > first:
            for count in counts:
                runs[count].append(_on_a_copy(folder, count))
    return {n: (min(s for s, _ in own), max(gb for _, gb in own)) for n, own in runs.items()}


def _on_a_copy(folder, count):
    copy = shutil.copytree(folder, folder.with_name("members-copy"), symlinks=True)
    (copy / "job.toml").write_text(f"{JOB}members = {count}\n")
    took = process(AMADOI, "cycle", copy / "job.toml")
    assert (copy / "out/latest/chance_flood.tif").exists() == bool(count)
    shutil.rmtree(copy)
    return took


def measure(nation):
    """A nation of toy size stands for the prefecture, and that is all."""
    is_toy = nation.cells < PREFECTURE_CELLS
    prefecture = nation if is_toy else Nation(nation.folder / "prefecture", PREFECTURE_CELLS)
    took = cycles(prefecture, (0, 20))
    work = f"A cycle on {len(prefecture.region.cells):,} cells with 20 members"
    yield Figure(work, took[20][0] / took[0][0], "times as long as without", most=2)
    if not is_toy:
        took = cycles(nation, (5, 20))
        yield Figure("A national cycle with 20 members", took[20][0], "s", most=60)
        yield Figure("Its memory", took[20][1], "GB", most=2)
        yield Figure("Its memory with 5 members", took[5][1], "GB")
