import pytest

from tests.store.clients import upgraded_release_file


@pytest.fixture(scope="session")
def upgraded(tmp_path_factory):
    """The file kept from the release, in the current format. It has rows in every view."""
    return upgraded_release_file(tmp_path_factory.mktemp("upgraded"))
