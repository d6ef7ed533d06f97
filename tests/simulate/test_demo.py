import numpy as np
import pytest

from rainspread import open_study
from rainspread.runs.stages import inputs, rainfall
from rainspread.runs.study import start_run
from rainspread.simulate.beads import beads_to_rain, rain_scaling


@pytest.fixture(scope="module")
def run():
    study = open_study("demo")
    return start_run(study, study.settings)


def test_beads_give_the_wet_area_and_mean_flux_asked_for():
    cut, gain = rain_scaling(np.array(0.3), np.array(1.2), skew=0.8)
    rain = beads_to_rain(np.random.default_rng(0).standard_normal(400_000), cut, gain, skew=0.8)
    assert ((rain > 0).mean(), rain.mean()) == pytest.approx((0.3, 1.2), rel=0.02)


def test_the_demo_is_labelled_simulated_and_its_catchments_nest(run):
    observed = run[inputs.observations]
    whole, *inner = observed.catchments[:3]
    assert "simulated" in [note.kind for note in run.notes]
    assert all(
        (catchment.outline & whole.outline).area > 0.98 * catchment.outline.area for catchment in inner
    )
    assert all(
        catchment.series["flow_m3s"].max() > 3 * catchment.series["flow_m3s"].min() for catchment in inner
    )


def test_merging_comes_nearer_to_the_true_rain_than_raw_radar(run):
    truth = run[inputs.true_depth]
    raw, merged = (
        float(((rain - truth) ** 2).mean()) for rain in (run[inputs.radar_depth], run[rainfall.estimate].rain)
    )
    assert merged < 0.8 * raw
