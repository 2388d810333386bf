import pytest
import rawfiles


@pytest.fixture(scope="session")
def specimens(tmp_path_factory):
    return rawfiles.specimens(tmp_path_factory.mktemp("specimens"))
