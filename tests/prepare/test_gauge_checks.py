from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rainspread import InputError
from rainspread.model.gauges import Gauges
from rainspread.model.rain import like
from rainspread.prepare import CheckOptions, accumulate, check_gauges, without_faults
from support.showers import storm

RADAR, GAUGES = storm()
HOURLY = accumulate(RADAR, "1h")
WETTEST = int(np.argmax(GAUGES.depth.values.sum(0)))
NAME = GAUGES.names[WETTEST]
DAY = 96


def spoilt(spoil):
    depth = GAUGES.depth.values.copy()
    spoil(depth[:, WETTEST], depth)
    return replace(GAUGES, depth=like(GAUGES.depth, depth))


def setting(steps, value):
    return lambda own, _all: own.__setitem__(steps, value(own) if callable(value) else value)


def daily_totals(own):
    totals = np.zeros_like(own)
    totals[DAY - 1 :: DAY] = own.reshape(-1, DAY).sum(1)
    return totals


WHOLE = slice(None)
FAULTS = {
    "negative": setting(7, -9.9),
    "range": setting(7, 400),
    "spike": setting(int(RADAR.sum(("y", "x")).argmin("time")), 35),
    "stuck": setting(slice(40, 70), 0.8),
    "blocked": setting(slice(DAY, None), 0),
    "disagreement": setting(WHOLE, lambda own: 0.25 * own),
    "clock": setting(WHOLE, lambda own: np.roll(own, 12)),
    "totals": setting(WHOLE, daily_totals),
    "duplicate": lambda own, every: np.copyto(own, every[:, WETTEST - 1]),
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("step", ["15min", "1h", "1d"])
def test_clean_gauges_are_left_alone(seed, step):
    radar, gauges = storm(seed)
    assert check_gauges(gauges, accumulate(radar, step)) == ()


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("radar", [RADAR, HOURLY], ids=["15min", "1h"])
def test_a_planted_fault_is_named_and_no_other_gauge_is(fault, radar):
    flags = check_gauges(spoilt(FAULTS[fault]), radar)
    assert [(flag.gauge, flag.fault) for flag in flags] == [(NAME, fault)]
    assert any(character.isdigit() for character in flags[0].reason)


def test_daily_totals_with_blanks_between_are_not_taken_for_single_steps():
    gauges = spoilt(setting(WHOLE, lambda own: np.where(daily_totals(own) > 0, daily_totals(own), np.nan)))
    assert [(flag.gauge, flag.fault) for flag in check_gauges(gauges, RADAR)] == [(NAME, "totals")]


def test_only_the_faulty_readings_go():
    gauges = spoilt(FAULTS["stuck"])
    (kept,), notes = without_faults([gauges], check_gauges(gauges, HOURLY))
    assert np.argwhere(np.isnan(kept.depth.values)).tolist() == [[step, WETTEST] for step in range(40, 70)]
    assert [str(note) for note in notes] == [f"Left out some readings of 1 gauge for a stuck value: {NAME}."]


def test_a_flag_can_be_overruled_and_a_sound_gauge_dropped():
    gauges, other = spoilt(setting(WHOLE, 0)), GAUGES.names[WETTEST - 1]
    flags = check_gauges(gauges, HOURLY)
    assert NAME not in without_faults([gauges], flags)[0][0].names
    (kept,), notes = without_faults([gauges], flags, CheckOptions(keep=(NAME,), drop=(other,)))
    assert set(gauges.names) - set(kept.names) == {other}
    assert len(notes) == 2
    with pytest.raises(InputError, match="no gauge 'g1x'"):
        without_faults([gauges], flags, CheckOptions(drop=("g1x",)))


def test_negative_rain_is_never_kept():
    gauges = spoilt(FAULTS["negative"])
    (kept,), _ = without_faults([gauges], check_gauges(gauges, HOURLY), CheckOptions(act=False))
    assert np.nanmin(kept.depth.values) == 0


def test_a_bias_or_a_clock_that_all_gauges_share_is_no_fault_of_any():
    assert check_gauges(GAUGES, like(HOURLY, HOURLY.values / 4)) == ()
    late = Gauges(GAUGES.depth.assign_coords(time=GAUGES.depth["time"] + pd.Timedelta("2h")))
    assert check_gauges(late, HOURLY) == ()


def test_clutter_does_not_speak_against_a_dry_gauge():
    dry = Gauges(like(GAUGES.depth, 0 * GAUGES.depth.values))
    assert check_gauges(dry, like(HOURLY, np.full(HOURLY.shape, 3))) == ()


def test_gauges_slower_than_the_step_are_checked_at_their_own():
    daily = Gauges(accumulate(spoilt(setting(WHOLE, 0)).depth, "1d").drop_vars("observed"))
    assert [(flag.gauge, flag.fault) for flag in check_gauges(daily, HOURLY)] == [(NAME, "blocked")]


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_dry_or_missing_radar_flags_nothing(value):
    assert check_gauges(GAUGES, like(HOURLY, np.full(HOURLY.shape, value))) == ()
