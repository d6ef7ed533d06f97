import json

import pytest

from compat.pins import PINNED, STAGES, figures


@pytest.mark.parametrize("stage", STAGES)
def test_seeded_results_change_only_on_purpose(stage):
    found = figures(stage)
    for name, pinned in json.loads((PINNED / f"{stage}.json").read_text()).items():
        assert found[name] == pytest.approx(pinned, abs=2e-3 * pinned[1]), name
