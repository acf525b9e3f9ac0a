"""Wine, as `make test-windows` sets it up, and a real stack on loopback."""

import pytest

from tests.support.servers import local_servers, services_on
from tests.windows.laptop import Laptop, wine_running


@pytest.fixture(scope="session")
def wine():
    with wine_running():
        yield


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    with local_servers(tmp_path_factory.mktemp("servers")) as servers, services_on(servers) as up:
        yield up


@pytest.fixture
def laptop(wine, tmp_path):
    return Laptop(tmp_path)


@pytest.fixture
def connected(laptop, stack):
    laptop.connect(stack)
    return laptop
