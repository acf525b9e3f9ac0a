"""Programs and campaign files written against a release keep working.

After adding to the surface on purpose: python -m tests.support.surface
"""

import pytest

from tests.support import surface


@pytest.fixture(scope="module")
def current():
    return surface.current()


def test_nothing_that_was_released_is_gone():
    assert surface.lacking(surface.current(every_path=True), surface.listed()) == []


def test_all_that_is_public_is_listed(current):
    assert surface.lacking(surface.listed(), current) == []


def test_released_parameters_keep_their_places(current):
    for thing, names in surface.listed().items():
        if thing.startswith("python "):
            assert current[thing][: len(names)] == names
