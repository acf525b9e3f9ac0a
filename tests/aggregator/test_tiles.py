"""The map under a route."""

from types import SimpleNamespace

import pytest

from plumeline.errors import InputError
from plumeline.present.blocks import Figure
from plumeline_aggregator.dashboard.tiles import TILES, Tiles


def test_there_is_no_map_unless_a_server_is_named(monkeypatch):
    monkeypatch.delenv(TILES, raising=False)
    assert Tiles.from_environment() is None
    monkeypatch.setenv(TILES, "https://tiles.example.org/")
    with pytest.raises(InputError, match="not the address"):
        Tiles.from_environment()


def test_tiles_meet_where_the_equator_crosses_the_prime_meridian(monkeypatch):
    """At any zoom, that is the north-western corner of the tile half-way along and down."""
    monkeypatch.setenv(TILES, "https://tiles.example.org/{z}/{x}/{y}.png")
    tiles = Tiles.from_environment()
    windows = [SimpleNamespace(position=each) for each in ((0.1, -0.1), (-0.1, 0.1))]
    images = tiles.under(Figure("", {"layout": {}}), windows).plot["layout"]["images"]
    half = 2 ** (int(images[0]["source"].split("/")[3]) - 1)
    (tile,) = (each for each in images if each["source"].endswith(f"/{half}/{half}.png"))
    # A tenth of a degree is 11.1 km.
    assert (tile["x"], tile["y"]) == pytest.approx((11.1, -11.1), abs=0.05)
    assert tile["sizex"] == pytest.approx(tile["sizey"], rel=1e-3)
    assert tiles.origin == "https://tiles.example.org"
