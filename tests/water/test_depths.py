"""Rolling totals, largest depths and return periods, against sums done by hand."""

import numpy as np
import pandas as pd
import pytest

from rainspread import InputError
from rainspread.read.design_rain import read_design_rain
from rainspread.water.depths import daily_totals, largest_depths, return_periods, rolling_totals
from rainspread.water.site_rain import joined, site_rain

HOUR = pd.Timedelta(hours=1)
TABLE = "duration,2,10,100\n15min,10,16,25\n1h,16,26,40\n24h,40,60,90\n"


def hourly(*depths):
    ends = pd.date_range("2024-06-01T21:00", periods=len(depths), freq=HOUR)
    return joined(site_rain(np.array(depths, float)[:, None], ends, HOUR, ["a"]))[:, :, 0]


def test_windows_slide_and_days_follow_the_clock():
    rain = hourly(1, 0, 5, 4, np.nan, 6)
    assert rolling_totals(rain, 2 * HOUR).values.tolist() == [[1, 1, 5, 9, 4, 6]]
    largest = largest_depths(rain)[0]
    assert dict(zip(largest.indexes["duration"] / HOUR, largest.values, strict=True)) == {
        1: 6,
        2: 9,
        3: 10,
        6: 16,
    }
    assert largest["end"].values[1] == np.datetime64("2024-06-02T00:00")
    assert daily_totals(rain, 0 * HOUR).values.tolist() == [[10, 6]]
    assert daily_totals(rain, 2 * HOUR).values.tolist() == [[1, 15]]
    assert daily_totals(rain, 2 * HOUR)["hours"].values.tolist() == [2, 3]


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "Dauer (min);T = 100 a;T = 10 a;T = 2 a\r\n1440;90,0;60,0;40,0\r\n60;40;26;16\r\n15;25;16;10\r\n",
    ],
)
def test_return_periods_are_read_off_the_table_and_never_beyond_it(tmp_path, text):
    (tmp_path / "ddf.csv").write_text(text)
    table = read_design_rain(tmp_path / "ddf.csv")
    np.testing.assert_allclose(
        return_periods(table, HOUR, np.array([15, 26, 33, 41])), [0, 10, 1000**0.5, np.inf]
    )
    assert return_periods(table, HOUR / 2, np.array([(16 * 26) ** 0.5])) == pytest.approx(10)
    assert np.isnan(return_periods(table, 48 * HOUR, np.array([70])))


def test_a_table_of_intensities_is_refused(tmp_path):
    (tmp_path / "idf.csv").write_text("duration,2,10\n15min,40,64\n1h,16,26\n")
    with pytest.raises(InputError, match="not intensities"):
        read_design_rain(tmp_path / "idf.csv")
