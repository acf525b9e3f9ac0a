"""Servers that all system tests share. Tests keep apart by the names of their campaigns."""

import pytest

from tests.support import browser
from tests.support.containers import containers, docker_answers
from tests.support.servers import local_servers, servers_at, services_on


@pytest.fixture(scope="session")
def servers(tmp_path_factory):
    """Kafka with its topics, and Redis: in Docker where an engine answers, else local."""
    folder = tmp_path_factory.mktemp("servers")
    if docker_answers():
        with containers() as env, servers_at(folder, env) as servers:
            yield servers
    else:
        with local_servers(folder) as servers:
            yield servers


@pytest.fixture(scope="session")
def stack(servers):
    """The shared servers, with a processor and an aggregator."""
    with services_on(servers) as stack:
        yield stack


@pytest.fixture
def own_servers(tmp_path_factory):
    """New local servers, for a test that stops or spoils them. They take seconds to start."""
    with local_servers(tmp_path_factory.mktemp("own-servers")) as servers:
        yield servers


@pytest.fixture(scope="module")
def chromium():
    with browser.chromium() as running:
        yield running
