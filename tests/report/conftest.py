import pytest
from report.finished import finish


@pytest.fixture(scope="session")
def material(tmp_path_factory):
    return finish(tmp_path_factory.mktemp("results with a space"))
