import pytest

from compat import surface
from rainspread import scores

VERSIONS = sorted(folder.name for folder in surface.RELEASES.iterdir())


@pytest.fixture(scope="module")
def current():
    return surface.current()


@pytest.mark.parametrize("version", VERSIONS)
def test_all_that_was_released_is_still_there(version, current):
    assert len(surface.released(version)) > 2000
    assert sorted(surface.released(version) - current) == []


def test_a_removed_name_is_noticed(monkeypatch):
    monkeypatch.setattr(scores, "__all__", [name for name in scores.__all__ if name != "brier"])
    assert "rainspread.scores.brier" in surface.released(VERSIONS[0]) - {*surface.names()}
