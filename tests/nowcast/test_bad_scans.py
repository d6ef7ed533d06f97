import numpy as np
import pandas as pd
import pytest

from rainspread import InputError, nowcast
from rainspread.nowcast import NOWCASTS
from support.storms import drifting_rain, moving_shape, scans_of

NAMES = [method.name for method in NOWCASTS if not method.uses_model]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def spoilt(kind):
    values = np.zeros((6, 30, 34), np.float32)
    match kind:
        case "one dry among wet" | "origin dry" | "one missing":
            values = drifting_rain(6, 30)
            values[-1 if kind == "origin dry" else -2] = np.nan if kind == "one missing" else 0
        case "only the origin wet":
            values[-1, 5:15, 5:15] = 2
        case "one cell":
            values[:, 12, 12] = 30
        case "edge":
            values[:, :, -1] = 5
        case "all equal":
            values += 2
        case "drizzle":
            values = drifting_rain(6, 30) * 1e-4
        case "one row":
            values = drifting_rain(6, 30)[:, :1] + 0.2
        case "one cell covered":
            values[:] = np.nan
            values[:, 3, 3] = 1
    return values


@pytest.mark.parametrize(
    "kind",
    ["all dry", "one dry among wet", "origin dry", "one missing", "only the origin wet", "one cell", "edge",
     "all equal", "drizzle", "one row", "one cell covered"],
)  # fmt: skip
def test_odd_rain_gives_sound_forecasts(kind):
    values = spoilt(kind)
    for name in NAMES:
        result = NOWCASTS.choose(name)(scans_of(values), lead="20min", members=2)
        member = result.members.member(0)
        assert np.isfinite(result.motion).all() and not np.isinf(member).any(), name
        assert 0 <= np.nanmin(member) <= np.nanmax(member) <= 8 * np.nanmax(values[-1]), name
        if kind in ("all dry", "only the origin wet", "one cell", "all equal"):
            assert np.abs(result.motion).max() < 0.01 and np.isfinite(result.members.centre).all(), name
        if name != "persistence" and kind not in ("drizzle",):
            assert {note.kind for note in result.notes} & {"fallback", "dropped", "gap"}, name


def test_a_gap_does_not_speed_the_rain_up():
    scans = scans_of(moving_shape(6, 0, 2)).isel(time=[0, 1, 2, 5])
    result = nowcast.extrapolation(scans)
    assert result.motion[1, 30, 30] == pytest.approx(2, abs=0.1)
    assert "2 missing scans" in result.notes[0].text


@pytest.mark.parametrize("knows_step", [True, False])
def test_scans_out_of_order_repeated_or_off_the_clock_change_nothing(knows_step):
    scans = scans_of(drifting_rain(6, 30))
    untidy = scans.isel(time=[2, 0, 1, 1, 5, 3, 4])
    untidy["time"] = untidy["time"] + pd.to_timedelta([3, -2, 0, 0, 0, 4, -5], "s").to_numpy()
    if not knows_step:
        del untidy.attrs["step_seconds"]
    tidy, found = (nowcast.steps(some, members=1).members.to_array() for some in (scans, untidy))
    assert tidy.equals(found)


@pytest.mark.parametrize(
    ("name", "scans", "lead", "words"),
    [
        (
            "steps",
            2,
            "1h",
            "needs 3 recent scans, 5min apart, and finds 2. Choose an origin of 2024-06-01T00:15",
        ),
        ("extrapolation", 1, "1h", "needs 2 recent scans"),
        ("steps", 4, "7h", "6h or less"),
        ("steps", 4, "soon", "'soon' is not a length of time"),
    ],
)
def test_too_little_history_or_too_long_a_lead_says_what_is_needed(name, scans, lead, words):
    with pytest.raises(InputError, match=words):
        NOWCASTS.choose(name)(scans_of(drifting_rain(scans, 20)), lead=lead)


def test_a_missing_origin_names_the_last_scan():
    values = drifting_rain(5, 20)
    values[-1] = np.nan
    with pytest.raises(InputError, match=r"its scan is missing.*2024-06-01T00:20"):
        nowcast.steps(scans_of(values))


def test_a_forecast_too_large_to_hold_is_refused_at_once(monkeypatch):
    monkeypatch.setenv("RAINSPREAD_MEMORY_GB", "0.001")
    with pytest.raises(InputError, match="smaller area"):
        nowcast.steps(scans_of(drifting_rain(3)), lead="6h")
