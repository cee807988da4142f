import pytest
from hypothesis import settings

from tests import searches

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(params=searches.NAMES)
def search(request):
    with searches.forced(request.param):
        yield
