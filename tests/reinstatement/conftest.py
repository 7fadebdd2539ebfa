import pytest

from tests.reinstatement.planted import Study


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path / "bids")
