import json

import numpy as np
import pandas as pd
import pytest

from rainspread import InputError, open_study
from rainspread.model.gauges import Gauges
from rainspread.runs.stages.hindcast import hindcast, hindcast_of_sources
from rainspread.runs.study import start_run
from rainspread.verify import hindcast_plan
from rainspread.verify.contenders import SOURCES, UNPERTURBED
from support.storms import drifting_rain, gauges_under, scans_of, study_of

AT = ["2024-06-01T01:00", "2024-06-01T02:00", "2024-06-01T03:00"]


def run_of(study, **options):
    changes = {"at": AT, "lead": "20min", "members": 4} | options
    return start_run(study, study.settings.changed({"hindcast": changes}))


@pytest.fixture(scope="module")
def truth():
    return drifting_rain(48, 32)


def test_scores_are_those_worked_out_by_hand(truth):
    found = run_of(study_of(scans_of(truth)), methods="persistence")[hindcast]
    starts, ends = truth[[11, 23, 35]], truth[[15, 27, 39]]
    last = found.pooled("persistence")[-1]
    assert last.cases == starts.size and last.crps == pytest.approx(np.abs(starts - ends).mean())
    hits, either = ((starts >= 1) & (ends >= 1)).sum(), ((starts >= 1) | (ends >= 1)).sum()
    assert found.roc("persistence", pd.Timedelta("20min"), 1.0).contingency().csi == pytest.approx(
        hits / either
    )
    errors, drawn = (
        np.abs(starts - ends).mean((1, 2)),
        found.interval("persistence", lambda sheet: sheet.crps),
    )
    assert errors.min() - 1e-6 <= drawn.low[-1] < drawn.value[-1] < drawn.high[-1] <= errors.max() + 1e-6


def test_methods_share_one_mask(truth):
    study = study_of(scans_of(truth))
    shared, filled = (
        run_of(study, methods="steps,extrapolation", unknown=rule)[hindcast] for rule in ("skip", "dry")
    )
    np.testing.assert_array_equal(shared.pooled("steps").cases, shared.pooled("extrapolation").cases)
    assert shared.pooled("steps").cases[-1] < filled.pooled("steps").cases[-1] == 3 * 32 * 32
    assert any("Only what all methods forecast" in note.text for note in shared.notes)


def test_overlapping_origins_give_no_false_interval(truth):
    close = ["2024-06-01T01:00", "2024-06-01T01:05", "2024-06-01T01:10"]
    found = run_of(study_of(scans_of(truth)), methods="persistence", at=close)[hindcast]
    assert np.isnan(found.interval("persistence", lambda sheet: sheet.crps).low).all()


def test_storm_types_part_the_origins(truth):
    values = np.minimum(truth, 0.5)
    values[20:30, 10:20, 10:20] = 40
    found = run_of(study_of(scans_of(values)), methods="persistence")[hindcast]
    assert found.convective.tolist() == [False, True, False]
    parts = [found.of_type(kind).pooled("persistence").sums["crps"] for kind in ("convective", "stratiform")]
    np.testing.assert_allclose(sum(parts), found.pooled("persistence").sums["crps"])


@pytest.mark.parametrize("against", ["gauges", "merged"])
def test_gauges_show_the_worth_of_correcting_the_radar(truth, against):
    scans = scans_of(0.4 * truth)
    study = study_of(scans, gauges_under(scans, truth, 18))
    found = run_of(study, methods="combined,steps", against=against, at=AT[1:], lead="10min")[hindcast]
    assert (found.gain("combined", "steps").value > 0.3).all()
    assert found.pooled("steps").bias == pytest.approx(0.4, abs=0.1)


def test_no_forecast_is_scored_at_a_gauge_that_it_used(truth):
    scans = scans_of(truth)
    lone = gauges_under(scans, 2 * truth, 12).where([0])
    found = run_of(
        study_of(scans, Gauges(lone.depth)), methods="kedfv,extrapolation", against="gauges", unknown="dry"
    )[hindcast]
    np.testing.assert_array_equal(found.pooled("kedfv").crps, found.pooled("extrapolation").crps)
    assert found.pooled("kedfv").cases.tolist() == [3] * 4


def test_the_source_that_was_planted_matters_most():
    """Rain that stands still and changes fast."""
    scans = scans_of(drifting_rain(48, 40, cells_a_step=(0.01, 0), life_steps=6))
    found = hindcast_of_sources(run_of(study_of(scans), members=8))
    assert (
        SOURCES[max(SOURCES, key=lambda name: found.gain(name, UNPERTURBED).value[-1])] == "Growth and decay"
    )


def test_a_large_grid_is_thinned_with_a_note(truth, monkeypatch):
    monkeypatch.setattr(hindcast_plan, "_MOST_VALUES", 1100)
    found = run_of(study_of(scans_of(truth * 1.01)), methods="persistence")[hindcast]
    assert found.pooled("persistence").cases[0] == 3 * 16 * 16 and "one column in 2" in found.notes[0].text


def test_an_origin_with_no_past_is_left_out_with_a_note(truth):
    found = run_of(
        study_of(scans_of(truth)), methods="velocity", at=["2024-06-01T00:05", "2024-06-01T00:30", AT[1]]
    )[hindcast]
    notes = " ".join(map(str, found.notes))
    assert len(found.origins) == 2 and "leaves out 1 origin" in notes and "some count twice" in notes


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"against": "gauges"}, "no gauges"),
        ({"against": "truth"}, "only a simulated study"),
        ({"methods": "step"}, "Write 'steps'"),
        ({"methods": "combined:growht=false"}, "Write 'growth'"),
        ({"methods": "combined:growth"}, "METHOD:OPTION=VALUE"),
        ({"at": [], "lead": "6h"}, "shorter lead time"),
    ],
)
def test_what_cannot_be_scored_says_why(truth, options, words):
    with pytest.raises(InputError, match=words):
        run_of(study_of(scans_of(truth)), **options)[hindcast]


def test_a_dry_record_is_undefined_and_not_zero():
    study = study_of(scans_of(np.zeros((48, 8, 8))))
    with pytest.raises(InputError, match="no rain fell"):
        study.hindcast()
    table = study.hindcast(methods="steps", lead="10min", hindcast={"at": AT}).set_index("score")
    assert (table.loc["crps", "value"] == 0).all() and table.loc["roc_area", "value"].isna().all()
    assert table["undefined"].notna().equals(table["value"].isna())


def test_the_command_gives_both_kinds_of_score(command, study_file):
    flags = ("--methods", "steps,persistence", "--origins", 3, "--lead", "20min", "--members", 4)
    scores = json.loads(command("verify", study_file, *flags, "--json")[1])
    assert scores["gauges"] == 5 and scores["hindcast"]["against"] == "merged"
    table = open_study(study_file).hindcast(methods="steps,persistence", origins=3, lead="20min", members=4)
    np.testing.assert_allclose(
        pd.DataFrame(scores["hindcast"]["scores"])["value"].astype(float), table["value"], atol=1e-5
    )
    text = command("verify", study_file, *flags, "--only", "forecasts")[1]
    assert f"{table['value'][0]:.3f}" in text and "left out" not in text


def test_verify_does_without_gauges(truth):
    scores = study_of(scans_of(truth)).verify(methods="persistence", origins=2)
    assert "gauges" not in scores and scores["hindcast"]["against"] == "radar"
    assert any("no scores of the rainfall" in note for note in scores["notes"])
