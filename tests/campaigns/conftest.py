import pytest

from tests.campaigns import screen


@pytest.fixture
def path(tmp_path):
    return tmp_path / "screen.db"


@pytest.fixture
def campaign(path):
    return screen.start(path)


@pytest.fixture
def runs(campaign):
    """The first round, measured and not yet told."""
    return screen.filled(campaign.ask())
