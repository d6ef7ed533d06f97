import numpy as np
import pytest

from rainspread import InputError
from rainspread.ensemble import draw_ensemble, draw_left_out, fit_conditioned
from rainspread.model.ensemble import with_members
from rainspread.model.rain import like
from rainspread.verify.diagnostics import diagnose_errors
from rainspread.verify.ranking import rank_ensembles, rank_estimates, split_time
from support.made import field, gauges_in, scattered
from support.showers import storm


def readings(values):
    steps, count = np.shape(values)
    return gauges_in(field(np.zeros((steps, 30, 30))), *scattered(count), values).depth


def test_scores_by_hand_on_the_wet_pairs_that_all_methods_share():
    gauge = readings([[2, 4, 0.1, 6]])
    methods = {"radar": [1, 1, 0, 1], "ok": [2, 6, 9, np.nan], "best": [3, 4, 9, 6]}
    ranking = rank_estimates({name: readings([values]) for name, values in methods.items()}, gauge)
    assert (list(ranking.scores), ranking.pairs, ranking.gauges) == (["best", "ok", "radar"], 2, 2)
    best = {name: score.value for name, score in ranking.scores["best"].items()}
    assert best == pytest.approx(
        {
            "rmse_mm": 0.5**0.5,
            "share_of_radar": 0.1**0.5,
            "share_of_gauges_alone": 0.5,
            "mae_mm": 0.5,
            "bias_mm": 0.5,
            "correlation": 1,
        }
    )
    assert ranking.summary()["methods"]["radar"]["correlation"] == {"value": None, "low": None, "high": None}


@pytest.mark.parametrize(("shape", "resampled"), [((150, 4), "runs of 3 wet steps"), ((2, 150), "gauges")])
def test_intervals_hold_the_true_error_nine_times_in_ten(shape, resampled):
    random, gauge, held = np.random.default_rng(0), readings(np.full(shape, 20)), []
    for _ in range(100):
        # All the errors of one step, or of one gauge, are the same.
        error = random.normal(0, 2, (150, 1) if shape[0] == 150 else (1, 150))
        ranking = rank_estimates(dict.fromkeys(("radar", "ok"), like(gauge, gauge.values + error)), gauge)
        held.append(ranking.scores["ok"]["rmse_mm"].low < 2 < ranking.scores["ok"]["rmse_mm"].high)
    assert (np.mean(held), ranking.resampled) == (pytest.approx(0.89, abs=0.08), resampled)


def test_a_split_halves_the_wet_pairs_and_scores_only_the_later_ones():
    gauge = readings(np.array([[1], [1], [0], [0], [0], [0], [1], [1]]) * np.ones(3))
    after = split_time(gauge, gauge)
    assert after == gauge.indexes["time"][1]
    early_miss = like(gauge, gauge.values * np.where(np.arange(8) < 2, 9, 2)[:, None])
    ranking = rank_estimates({"radar": early_miss, "ok": gauge}, gauge, after=after)
    assert (ranking.pairs, ranking.scores["radar"]["rmse_mm"].value) == (6, 1)
    with pytest.raises(InputError, match="one side"):
        split_time(gauge, gauge, gauge.indexes["time"][-1])
    with pytest.raises(InputError, match="cannot be split"):
        split_time(gauge[:1], gauge[:1])


def test_the_ensemble_with_the_right_spread_wins():
    random = np.random.default_rng(0)
    gauge = readings(random.normal(20, 1, (100, 20)))
    members = {
        str(size): with_members(gauge, random.normal(20, size, (200, 100, 20))) for size in (0.3, 1, 3)
    }
    scores = rank_ensembles(members, gauge, radar=gauge).scores
    assert next(iter(scores)) == "1"
    assert scores["1"]["crps_mm"].value == pytest.approx(np.pi**-0.5, rel=0.04)
    assert scores["1"]["inside_90"].value == pytest.approx(0.89, abs=0.02)


def test_with_no_rain_every_score_is_undefined():
    dry = readings(np.zeros((4, 3)))
    assert (
        rank_estimates({"radar": dry, "ok": dry}, dry).summary()["methods"]["ok"]["rmse_mm"]["value"] is None
    )
    assert rank_ensembles({"one": with_members(dry, np.zeros((3, 4, 3)))}, dry, radar=dry).pairs == 0


def test_diagnostics_show_errors_that_fade_with_distance_and_time():
    radar, gauges = storm(steps=96)
    model = fit_conditioned(radar, gauges)
    members = draw_ensemble(model, members=4), draw_left_out(model, members=30)
    found = diagnose_errors(radar, gauges, *members, model.centre_left_out)
    for table in (found.tau.dropna(), found.autocorrelation):
        assert (table.iloc[0] > table.iloc[-1] + 0.15).all()
    gauge_range, member_range = found.quantiles_mm.iloc[94] - found.quantiles_mm.iloc[4]
    assert member_range == pytest.approx(gauge_range, rel=0.3)
