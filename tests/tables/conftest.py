import pytest

from tests.tables.files import reader


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)
