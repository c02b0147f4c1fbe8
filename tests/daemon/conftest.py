import pytest

from tests.daemon.stands import stand_for


@pytest.fixture
def stand(tmp_path):
    with stand_for(tmp_path) as stand:
        yield stand
