"""What is in force must not end, or go untold, because something around the job changed."""

import pytest
from command import run
from grib import write_rain
from jobs import REGION, STEP, at
from toy import NOW, WEST, row, toy_rain

import amadoi

BAY = "伊勢・三河湾"


def changes(job, hazard):
    return [c["status"] for c in job.bulletin()["changes"] if c["hazard"] == hazard]


def observe(job, *rows):
    lines = ["time,place,element,value", *(",".join(map(str, (at(n), *r))) for n, *r in rows)]
    (job.folder / "seen.csv").write_text("\n".join(lines), "utf-8")


def test_a_lost_forecast_and_downtime_lift_nothing_before_the_rain_was_due(job):
    job.configure(forecast="forecast")
    job.deliver(0, factor=0)
    job.forecast(0, [0, 0, 0, 60, 0, 0])
    job.cycle("--cold-start")
    job.deliver(*range(1, 13), factor=0)
    job.cycle()
    assert job.bulletin()["forecast"]["kind"] == "none" and job.bulletin()["changes"] == []
    assert row(job.levels(), "inundation")["level"] == 3
    job.forecast(13, [0] * 6)
    job.deliver(13, factor=0)
    job.cycle()
    assert row(job.levels(), "inundation")["status"] == "lifted"


def test_a_forecast_of_a_file_an_hour_is_read_whole(job):
    job.configure(forecast="forecast", units="mm", interval=60)
    (job.folder / "forecast").mkdir()
    for hour, rain in enumerate(toy_rain(REGION, [0, 0, 60], 60)):
        amadoi.write_geotiff(rain, job.folder / f"forecast/20240701T{hour + 1:02}00Z.tif")
    assert job.run(0).bulletin()["forecast"]["until"] == "2024-07-01T12:00:00+09:00"
    assert row(job.levels(), "inundation")["level"] == 3


@pytest.mark.parametrize("step", [12, 24])
def test_a_cold_start_lifts_nothing(job, step):
    job.deliver(*range(12))
    job.cycle("--cold-start")
    for path in (job.folder / "rain").iterdir():
        path.unlink()
    write_rain(job.folder / "rain/dry.bin", 0, REGION.window, NOW + step * STEP)
    job.configure(**{"parameters.surface.scale": 2.5})
    assert job.cycle("--cold-start") == 0
    assert job.bulletin()["degraded"] and not list(job.folder.glob("out/latest/CAP*landslide*"))
    assert row(job.levels(), "landslide")[["level", "status"]].tolist() == [3, "continued"]
    write_rain(job.folder / "rain/late.bin", 0, REGION.window, NOW + (step - 1) * STEP)
    job.cycle()
    assert job.bulletin()["degraded"] and row(job.levels(), "landslide")["level"] == 3


def test_a_mistyped_time_in_the_future_is_refused(job):
    assert "ahead of both" in job.run(0).cycle("--at", "2124-07-01T00:10Z")
    assert job.run(1).bulletin()["stale"]


def test_a_damaged_history_stops_no_cycle(job):
    job.configure(history_days=1)
    (job.run(0).folder / "out/history.zarr/rain_1h/.zarray").write_text("")
    assert "No history is kept" in job.run(1).bulletin()["problems"][0]


def test_criteria_stay_lowered_until_the_job_file_ends_it(job):
    def threshold(n, **keys):
        job.configure(observations="seen.csv", **keys)
        job.deliver(n, factor=0)
        job.cycle("--cold-start")
        return row(job.levels(), "landslide")["threshold"], job.bulletin()["lowered"]

    observe(job, (0, WEST, "intensity", "6-"))
    assert threshold(0, **{f"lowered.{WEST}": 0.8}) == (14, {WEST: 0.7})
    observe(job, (1, WEST, "thunder", 0))
    assert threshold(1) == (14, {WEST: 0.7})
    assert threshold(2, **{'lowered."西市"': 1}) == threshold(3) == (20, {})


def test_a_tsunami_is_told_when_it_grows_and_when_the_job_stops_watching(job):
    def cap():
        return (job.folder / "out/latest/CAP_230000_tsunami.xml").read_text("utf-8")

    (job.folder / "tide.csv").write_text("area_code,criterion,level,value\n2310000,tide_level,4,3")
    options = "--areas", "aichi", "--select", "231", "--criteria", "aichi", "--criteria"
    assert run("region", job.folder / "nagoya", *options, job.folder / "tide.csv") == 0
    job.configure(region="nagoya", observations="seen.csv")
    write_rain(job.folder / "rain/a.bin", 0, amadoi.open_region("aichi").window, NOW)
    observe(job, (1, BAY, "tsunami_height", 4))
    job.cycle("--cold-start")
    assert job.bulletin()["rules"] == 2023  # the 2026 rules could not assess landslides here
    assert "5m" in cap() and "<effective>2024-07-01T09:10" in cap()
    observe(job, (2, BAY, "tsunami_height", 12))
    job.cycle()
    assert "10m超" in cap() and changes(job, "tsunami") == ["continued"]
    job.configure(region="nagoya")
    job.cycle()
    assert "AllClear" not in cap() and changes(job, "tsunami") == ["not assessed"]


def test_a_late_file_does_not_bring_back_a_withdrawn_forecast(job):
    job.configure(forecast="forecast")
    for n, mm in ((0, 60), (6, 0)):
        job.deliver(n, factor=0)
        job.forecast(n, [0, 0, 0, mm, 0, 0])
        job.cycle("--cold-start")
    assert changes(job, "inundation") == ["lifted"]
    job.deliver(2, 7, 8, factor=0)
    job.cycle()
    assert job.bulletin()["changes"] == []


def test_a_statement_counts_from_its_minute_and_expires_once(job):
    job.configure(observations="seen.csv")
    (job.folder / "seen.csv").write_text(
        f"time,place,element,value\n{NOW + 300}Z,{WEST},tornado,1\n"
    )
    job.deliver(0, 6, factor=0)
    job.cycle("--cold-start", "--at", f"{NOW + 300}Z")
    assert changes(job, "tornado") == ["issued"]
    for _ in range(2):
        job.cycle("--at", f"{NOW + 3900}Z")
        assert changes(job, "tornado") == ["lifted"]


def test_parameters_may_be_a_file_whose_change_is_noticed(job):
    def thresholds(factor):
        (job.folder / "fit.toml").write_text(f"version = 1\n[rules]\nsoil_factor = {factor}")
        job.cycle("--cold-start")
        return row(job.levels(), "landslide")[["threshold", "unadjusted_threshold"]].tolist()

    job.configure(parameters="fit.toml")
    job.deliver(0, factor=0)
    assert thresholds(0.8) == [16, 20]
    assert thresholds(0.5) == [10, 20]
