import pandas as pd
import pytest
from command import run

import amadoi


def test_nagoya_gets_its_record_day_and_hour():
    rain = amadoi.demo_data()[0].sel(lat=35.167, lon=136.965, method="nearest")
    assert rain.rolling(time=144).sum().max() == pytest.approx(428, abs=1)
    assert rain.rolling(time=6).sum().max() == pytest.approx(97, abs=0.5)


@pytest.mark.parametrize(
    ("rules", "special"),
    [
        ("2013", {"heavy_rain"}),
        ("2023", {"landslide", "inundation"}),
        ("2026", {"landslide", "heavy_rain"}),
    ],
)
def test_the_demo_shows_every_level_under_each_edition(rules, special, tmp_path, capsys):
    assert run("demo", "--out", tmp_path, "--rules", rules, "--look-ahead", "perfect") == 0
    changes = pd.read_csv(tmp_path / "warnings.csv")
    assert set(changes["level"]) == {0, 2, 3, 4, 5}
    assert set(changes.query("level == 5")["hazard"]) == special
    assert changes.query("level >= 4")["quality"].str.contains("estimated").all()
    assert changes["river"].notna().any()
    assert pd.read_csv(tmp_path / "fifty_year_counts.csv")["in_spread_3h"].max() >= 10
    assert "Synthetic: the rain" in capsys.readouterr().out
    assert (tmp_path / "report.html").stat().st_size < 5_000_000
