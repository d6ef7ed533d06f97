import numpy as np
import pytest
import xarray as xr

from rainspread.scores import Contingency, relative_value, roc


@pytest.mark.parametrize("cost_ratio", [0.05, 0.3, 0.8])
def test_value_is_the_share_of_a_perfect_forecasts_saving_in_a_counted_ledger(cost_ratio):
    random = np.random.default_rng(1)
    signal = random.normal(size=3000)
    members, observed = signal + random.normal(size=(20, 3000)), signal + random.normal(size=3000)
    came, acted = observed >= 1, (members >= 1).mean(0) >= cost_ratio
    spent = np.where(acted, cost_ratio, came).sum()
    blind, perfect = min(cost_ratio * len(came), came.sum()), cost_ratio * came.sum()
    votes = roc(
        xr.DataArray(members, dims=("member", "case")), xr.DataArray(observed, dims="case"), threshold=1
    )
    value = relative_value(votes.contingency(cost_ratio), cost_ratio=cost_ratio)
    assert value == pytest.approx((blind - spent) / (blind - perfect))


def test_value_at_the_base_rate_is_the_hit_rate_less_the_false_alarm_rate():
    outcome = Contingency(hits=15, false_alarms=8, misses=5, correct_negatives=72)
    assert relative_value(outcome, cost_ratio=0.2) == pytest.approx(15 / 20 - 8 / 80)


@pytest.mark.parametrize(
    ("outcome", "cost_ratio"),
    [(Contingency(0, 3, 0, 7), 0.2), (Contingency(7, 0, 3, 0), 0.2), (Contingency(0, 0, 3, 7), 1.5)],
)
def test_value_is_undefined_where_no_forecast_could_save_anything(outcome, cost_ratio):
    assert np.isnan(relative_value(outcome, cost_ratio=cost_ratio))
