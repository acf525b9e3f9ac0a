from contextlib import closing

import pytest

from tests.support.field import Field, TcpInstrument


@pytest.fixture
def field(tmp_path, closed_port):
    field = Field(tmp_path, closed_port)
    yield field
    field.kill()


@pytest.fixture
def instrument():
    with closing(TcpInstrument()) as instrument:
        yield instrument


@pytest.fixture
def second_instrument():
    with closing(TcpInstrument()) as instrument:
        yield instrument
