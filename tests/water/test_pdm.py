import numpy as np
import pytest

from rainspread.water import PdmParameters, run_pdm

RAIN = np.random.default_rng(0).gamma(0.08, 6, (4, 800))
PET = np.full(800, 0.1)


@pytest.mark.parametrize("step_h", [0.25, 1, 24])
def test_water_is_neither_made_nor_lost(step_h):
    run = run_pdm(RAIN, PET, PdmParameters(delay_h=0, cmin=20), step_h=step_h, area_km2=3.6)
    np.testing.assert_allclose(
        run.flow_m3s.sum(1) * step_h + run.evaporation_mm + run.storage_change_mm, RAIN.sum(1), rtol=1e-6
    )


def test_steady_rain_ends_as_steady_flow():
    flow = run_pdm(np.full((1, 5000), 2.0), np.zeros(5000), PdmParameters(), step_h=1, area_km2=36).flow_m3s
    assert flow[0, -1] == pytest.approx(20, rel=1e-3)


def test_a_dry_spell_follows_the_cubic_stores_recession():
    parameters = PdmParameters(st=1000, delay_h=0)
    flow = run_pdm(
        np.zeros((1, 500)), np.zeros(500), parameters, step_h=1, area_km2=3.6, start_flow_m3s=0.5
    ).flow_m3s
    expected = (0.5 ** (-2 / 3) + 2 * (np.arange(500) + 0.5) / parameters.kb ** (1 / 3)) ** -1.5
    np.testing.assert_allclose(flow[0], expected, rtol=1e-3)


def test_members_run_together_as_they_do_alone():
    together = run_pdm(RAIN, PET, PdmParameters(), step_h=1, area_km2=50).flow_m3s
    np.testing.assert_array_equal(
        together[2], run_pdm(RAIN[2:3], PET, PdmParameters(), step_h=1, area_km2=50).flow_m3s[0]
    )
