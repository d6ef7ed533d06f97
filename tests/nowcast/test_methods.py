import pickle

import numpy as np
import pytest

from rainspread import InputError, nowcast
from rainspread.ensemble.summaries import summarise
from rainspread.nowcast import (
    NOWCASTS,
    CombinedOptions,
    Correction,
    KedfvOptions,
    MotionOptions,
    VelocityOptions,
)
from rainspread.nowcast.image_statistics import ImageStatistics
from rainspread.nowcast.table import size_of
from rainspread.scores import crps, rank_histogram
from support.storms import drifting_rain, gauges_under, moving_shape, scans_of

NAMES = [method.name for method in NOWCASTS if not method.uses_model]
MOVING = [name for name in NAMES if name != "persistence"]


def run(name, scans, lead="30min", members=4, **more):
    return NOWCASTS.choose(name)(scans, lead=lead, members=members, **more)


def centre_of(rain):
    rain = rain.fillna(0)
    return np.array([float((rain * rain[axis]).sum() / rain.sum()) for axis in "yx"])


@pytest.fixture(scope="module")
def rain():
    return scans_of(drifting_rain(13))


@pytest.mark.parametrize("y_runs", [1, -1])
@pytest.mark.parametrize("name", MOVING)
def test_a_shape_moved_at_a_known_speed_arrives_in_the_right_place(name, y_runs):
    scans = scans_of(moving_shape(11, 1.5, 3.0)).isel(y=slice(None, None, y_runs))
    result = run(name, scans[:5], members=8)
    members = result.members.to_array()
    assert members["time"].values[-1] == scans["time"].values[-1]
    arrived = members[:, -1].median("member")
    np.testing.assert_allclose(centre_of(arrived), centre_of(scans[-1]), atol=1200)
    speed = result.velocity().where(scans[4] > 1).mean(("y", "x"))
    np.testing.assert_allclose(speed, [5, 10], rtol=0.05)


@pytest.mark.parametrize("step", ["2min", "10min", "1h"])
def test_any_scan_interval_and_depths_give_the_same_rates(step):
    rates = scans_of(moving_shape(4, 1, 2), step)
    hours = rates.attrs["step_seconds"] / 3600
    depths = (rates * hours).assign_attrs(rates.attrs, units="mm", cell_methods="time: sum")
    lead = 6 * (rates.indexes["time"][1] - rates.indexes["time"][0])
    first, second = (nowcast.extrapolation(scans, lead=lead).members.member(0) for scans in (rates, depths))
    np.testing.assert_allclose(first, second, atol=0.02)
    assert np.nanmax(np.abs(first[-1] - moving_shape(10, 1, 2)[-1])) < 1.5
    assert np.isfinite(nowcast.steps(rates, lead="6h", members=1).members.member(0)).all()


@pytest.mark.parametrize(("window", "members"), [("30min", 9), ("60min", 27), ("90min", 45), ("120min", 63)])
def test_velocity_has_a_member_for_each_triple_of_scans(window, members):
    result = nowcast.velocity(scans_of(drifting_rain(26, 24)), options=VelocityOptions(window=window))
    assert result.members.size == members


def test_velocity_widens_a_window_that_hourly_scans_would_leave_empty():
    result = nowcast.velocity(scans_of(drifting_rain(8, 24), "1h"))
    assert result.members.size == 9
    assert any("widened to 6h" in note.text for note in result.notes)


def test_each_past_motion_gives_its_own_member():
    columns = np.cumsum([0, 1, 1, 1, 3, 3, 3])
    scans = scans_of([moving_shape(1, 0, 0, start=(30, 15 + column))[0] for column in columns])
    members = nowcast.velocity(
        scans, lead="25min", options=VelocityOptions(window="30min")
    ).members.to_array()
    travel = [(centre_of(member[-1]) - centre_of(scans[-1]))[1] / 5000 for member in members]
    assert (travel[0], travel[-1]) == pytest.approx((3, 1), abs=0.15)


@pytest.mark.parametrize("name", NAMES)
def test_a_member_depends_on_its_seed_and_number_alone(name, rain):
    few, many = run(name, rain, members=4, seed=5), run(name, rain, members=7, seed=5)
    assert many.members.size == size_of(
        NOWCASTS.choose(name), 7, rain.indexes["time"][1] - rain.indexes["time"][0]
    )
    number = min(3, few.members.size - 1)
    member = few.members.member(number)
    assert member.dtype == np.float32 and np.nanmin(member) >= 0
    np.testing.assert_array_equal(member, pickle.loads(pickle.dumps(many)).members.member(number))
    np.testing.assert_array_equal(few.at_steps(np.array([1, 4])).member(number), member[[1, 4]])
    if many.members.size == 7:
        assert not np.array_equal(member, run(name, rain, seed=6).members.member(number), equal_nan=True)


@pytest.mark.parametrize("name", MOVING)
def test_rain_from_beyond_coverage_is_missing_or_said_to_be_simulated(name, rain):
    result = run(name, rain.where(rain["y"] < rain["y"][40]))
    last = result.members.member(0)[-1]
    assert np.isnan(last[40:]).all() and np.isfinite(last[10:35, 15:]).all()
    if name in ("steps", "beads", "combined"):
        assert np.isfinite(last[:40]).all() and result.inflow[-1, 10:35, :3].all()
        assert not result.inflow[-1, 10:35, 15:].any()
        assert any("is simulated" in note.text for note in result.notes)
    else:
        assert np.isnan(last[10:35, :3]).all()


def test_sprog_loses_detail_and_keeps_wet_area_and_mean():
    scans = scans_of(drifting_rain(4, 96, cells_a_step=(0.01, 0), life_steps=10))
    last, start = nowcast.sprog(scans, lead="1h").members.member(0)[-1], scans.values[-1]
    assert np.nanmean(last > 0) == pytest.approx((start > 0).mean(), abs=0.03)
    assert np.nanmean(last) == pytest.approx(start.mean(), rel=0.1)
    assert np.nanmean(np.abs(np.diff(last))) < 0.7 * np.abs(np.diff(start)).mean()


def test_steps_beats_extrapolation_with_a_fair_spread():
    errors, ranks = np.zeros(2), []
    for seed in range(3):
        scans = scans_of(drifting_rain(13, 96, life_steps=15, seed=seed))
        moved, members = (
            run(name, scans[:5], "40min", 12).members.to_array()[:, -1] for name in ("extrapolation", "steps")
        )
        observed = scans[-1].where(moved[0].notnull()).drop_vars("member")
        errors += [float(crps(forecast, observed).mean()) for forecast in (moved, members)]
        ranks.append(rank_histogram(members, observed))
    assert errors[1] < 0.8 * errors[0]
    assert sum(ranks[1:], ranks[0]).outside == pytest.approx(ranks[0].ideal_outside, abs=0.06)


def test_rain_that_is_held_in_place_is_not_all_carried_away():
    """Showers cross a hill that makes them heavier."""
    y, x = np.mgrid[:96, :96]
    hill = np.exp(-((y - 48) ** 2 + (x - 40) ** 2) / 200)
    scans = scans_of((drifting_rain(7, 96, cells_a_step=(3, 0), life_steps=60) + 0.3) * (1 + 15 * hill))
    kept, moved = (
        np.nanmean(run(name, scans, "1h", 10).members.to_array()[:, -1, 43:53, 35:45])
        for name in ("steps", "extrapolation")
    )
    assert kept > 1.5 * moved


def test_holding_a_pattern_in_place_loses_no_rain():
    y, x = np.mgrid[:128, :128]
    hills = np.exp(np.sin(x / 4) * np.sin(y / 4)) * (np.hypot(x - 50, y - 64) < 40)
    scans = scans_of(drifting_rain(7, 128, cells_a_step=(2, 0), life_steps=60) * hills)
    last = nowcast.steps(scans, lead="30min", members=20).at_steps(np.array([5])).to_array()
    assert float(last.mean()) == pytest.approx(scans.values[-1].mean(), rel=0.08)


@pytest.mark.parametrize("source", ["radar_error", "motion", "growth"])
def test_each_source_of_combined_can_be_switched_alone(source, rain):
    off = dict.fromkeys(("radar_error", "motion", "growth"), False)
    none, one = (
        nowcast.combined(rain, members=20, options=CombinedOptions(**off | on)).members.to_array().values
        for on in ({}, {source: True})
    )
    assert (none == none[0]).all() and one[:, -1].std(0).mean() > 0.05
    assert (((one > 0) == (none > 0)).all()) == (source == "radar_error")
    assert np.isin(one[:, 0, 15:35, 15:35], rain.values[-1]).all() == (source == "motion")
    assert one[:, 0].mean() == pytest.approx(none[:, 0].mean(), rel=0.12)


@pytest.fixture(scope="module")
def half_seen():
    """True rain, a radar that sees half of it, and what the gauges make of that."""
    truth = drifting_rain(49, cells_a_step=(2, 0))
    scans = scans_of(truth / 2)
    return truth, scans, Correction.of(scans, gauges_under(scans, truth, 30))


@pytest.mark.parametrize("name", ["combined", "kedfv", "radar-error"])
def test_gauges_correct_a_planted_bias(name, half_seen):
    truth, scans, correction = half_seen
    assert correction.bias == pytest.approx(2, rel=0.08)
    start = run(name, scans, correction=correction).start.values[0]
    assert start.mean() == pytest.approx(truth[-1].mean(), rel=0.15)


def test_gauges_correct_a_planted_displacement():
    truth = drifting_rain(49, cells_a_step=(0.5, 0))
    scans = scans_of(np.roll(truth, 4, axis=1))
    start = nowcast.combined(scans, correction=Correction.of(scans, gauges_under(scans, truth, 30))).start
    assert (
        np.abs(start.values[0] - truth[-1])[:40].mean()
        < 0.3 * np.abs(scans.values[-1] - truth[-1])[:40].mean()
    )


def test_motion_from_merged_fields_is_too_slow(half_seen):
    _, scans, correction = half_seen
    raw, merged = (
        nowcast.kedfv(scans, correction=correction, options=KedfvOptions(motion_from=source)).motion[1].mean()
        for source in ("radar", "merged")
    )
    assert raw == pytest.approx(2, rel=0.08) and merged < raw


def test_smoothing_in_time_remembers_an_earlier_motion():
    columns = np.cumsum([0, *[1] * 6, *[3] * 6])
    scans = scans_of([moving_shape(1, 0, 0, start=(30, 15 + column))[0] for column in columns])
    latest, smoothed = (
        nowcast.extrapolation(scans, options=MotionOptions(smooth_in_time=on)).motion[1, 30, 15 + columns[-1]]
        for on in (False, True)
    )
    assert latest == pytest.approx(3, abs=0.15) and 1.5 < smoothed < 2.9


def test_the_residual_start_is_smoother_with_the_same_rain(rain):
    start = nowcast.extrapolation(rain, options=MotionOptions(start="residual")).start.values[0]
    assert start.sum() == pytest.approx(rain.values[-1].sum(), rel=1e-4)
    assert np.abs(np.diff(start, 2)).mean() < np.abs(np.diff(rain.values[-1], 2)).mean()


def test_beads_follows_a_trend_in_the_mean_within_its_ratio_limit():
    scans = drifting_rain(1).repeat(20, 0) * 1.06 ** np.arange(20)[:, None, None]
    flux = [
        ImageStatistics.fit(scans, 4, forgetting=0.95, ratio_limit=limit).path(np.zeros((4, 2)))[:, 1]
        for limit in (2, 1.01)
    ]
    assert 1.02 < flux[0][0] <= 1.07 and flux[0][-1] > flux[0][0]
    assert np.diff(np.log(flux[1]), prepend=0).max() == pytest.approx(np.log(1.01))


def test_totals_are_the_trapezoid_rule_and_summaries_those_of_the_members(rain):
    result = nowcast.steps(rain, members=6)
    members = result.members.to_array().values
    rates = np.concatenate([rain.values[-1:], members[2]])
    np.testing.assert_allclose(
        result.totals("30min").member(2)[1], np.trapezoid(rates[6:], dx=1 / 12, axis=0), atol=1e-4
    )
    maps = summarise(result.members, 1.0)
    np.testing.assert_allclose(maps.mean, members.mean(0), atol=1e-4)
    np.testing.assert_allclose(maps.spread, members.std(0, ddof=1), atol=1e-3)
    np.testing.assert_allclose(maps.chance, (members >= 1).mean(0), atol=1e-6)
    with pytest.raises(InputError, match="multiple of 5min"):
        result.totals("7min")
