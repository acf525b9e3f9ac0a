import pytest

from plumeline.errors import InputError
from plumeline.lab.readers.speciate import read_profiles
from plumeline.lab.species import registry
from tests.support.reference import reference

FOLDER = "data/stations/speciate"


def read(*names, codes=()):
    paths = [reference(f"{FOLDER}/{name}.csv") for name in names]
    return {profile.code: profile for profile in read_profiles(paths, registry({}), codes)}


def test_overlapping_carbon_rows_count_once():
    profiles = read("profiles", "species")
    assert len(profiles) == 13
    assert profiles["4857"].total_pct == pytest.approx(90.67, abs=0.005)  # all rows: 267.92
    for code, carbon in {
        "4675": (19.7, 30.8),
        "4857": (24.41, 61.9),
        "8995": (14.52, 78.97),
    }.items():
        shares = profiles[code].weight_pct
        assert (shares["oc"], shares["ec"]) == pytest.approx(carbon, abs=0.005)
    gases = [profile.total_pct for profile in profiles.values() if profile.phase == "gas"]
    assert gases == pytest.approx([100] * 7, abs=0.005)


def test_the_species_table_alone_tells_gas_from_particles():
    alone, described = read("species"), read("species", "profiles")
    assert {c: p.phase for c, p in alone.items()} == {c: p.phase for c, p in described.items()}
    assert described["4675"].name == "Medium duty trucks - diesel"
    assert "naphthalene_gas" in alone["4674"].weight_pct
    assert sum(registry({})[key].group == "pah" for key in alone["95040"].weight_pct) == 16


def test_profiles_are_chosen_by_code():
    assert list(read("species", codes=["8995"])) == ["8995"]
    with pytest.raises(InputError, match="no profile '1'"):
        read("species", codes=["1"])
    with pytest.raises(InputError, match="WEIGHT_PERCENT"):
        read("profiles")
