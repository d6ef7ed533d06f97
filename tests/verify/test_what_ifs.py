import numpy as np
import pytest

from rainspread import InputError, open_study


def test_gauge_denial_is_the_estimate_without_that_gauge(study_file):
    study = open_study(study_file)
    effect = study.without_gauges()
    fewer = study.estimate(checks={"drop": [effect.attrs["without"]]})["rain"]
    change = (fewer - study.estimate()["rain"]).sum("time")
    np.testing.assert_allclose(effect["rain_change"], change, atol=1e-4)
    assert abs(change).max() > 0.01
    with pytest.raises(InputError, match="no gauge 'nowhere'"):
        study.without_gauges("nowhere")


def test_the_cost_loss_value_follows_from_its_counts(study_file):
    table = open_study(study_file).cost_loss([0.2, 0.6], lead="15min", hindcast={"origins": 2, "members": 6})
    for ratio, row in table.iterrows():
        events, cases = row.hits + row.misses, row.iloc[:4].sum()
        spent, habit = ratio * (row.hits + row.false_alarms) + row.misses, min(ratio * cases, events)
        assert row.value == pytest.approx((habit - spent) / (habit - ratio * events))
