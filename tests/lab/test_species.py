import pytest

from plumeline.errors import InputError
from plumeline.lab.species import GAS_PHASE, own_key, paper_profiles, registry
from plumeline.schema.convert import convert
from plumeline.schema.lab import SpeciesEntry
from plumeline.science.chemistry import TOTALS
from plumeline.science.pollutants import POLLUTANTS
from plumeline.science.species import is_cas_number
from tests.support.reference import reference_table

BUILT_IN = registry({})


def test_every_cas_number_has_its_check_digit_and_one_species():
    numbers = [species.cas for species in BUILT_IN.values() if species.cas]
    assert len(set(numbers)) == len(numbers) > 190
    assert [number for number in numbers if not is_cas_number(number)] == []


@pytest.mark.parametrize("text", ["71-43-3", "17-43-2", "71432", "7-143-2", "a-bc-d", ""])
def test_a_mistyped_cas_number_is_caught(text):
    assert is_cas_number("71-43-2")
    assert not is_cas_number(text)


def test_ids_and_cas_numbers_agree_with_speciate():
    rows = reference_table("data/stations/speciate/species.csv")
    theirs = {row["SPECIES_ID"]: row["CAS"] for row in rows if is_cas_number(row["CAS"])}
    ours = {s.speciate_id: s.cas for s in BUILT_IN.values() if s.cas and s.speciate_id in theirs}
    assert len(ours) > 150
    assert ours == {key: theirs[key] for key in ours}


def test_names_agree_with_the_cas_numbers_of_peng_2016():
    rows = reference_table("papers/peng-2016/table3_pahs.csv")
    found = [BUILT_IN.find(row["name"]) for row in rows]
    assert found == [BUILT_IN.find(row["cas_no"]) for row in rows]
    assert {key for (key,) in found} == {k for k, s in BUILT_IN.items() if s.group == "pah"}
    assert len(found) == 16


def test_potencies_and_reactivities_are_those_of_their_sources():
    for row in reference_table("reference/pah.csv"):
        species = BUILT_IN[BUILT_IN.find(row["cas"])[0]]
        assert species.potency["nisbet_lagoy"] == float(row["tef_nisbet_lagoy_1992"])
        assert species.rings == int(row["rings"])
    for row in reference_table("reference/mir.csv"):
        (key,) = BUILT_IN.find(row["name"])
        assert BUILT_IN.get(key + GAS_PHASE, BUILT_IN[key]).mir == float(row["mir_g_o3_per_g"])


def test_every_voc_of_zhou_2019_has_its_yield():
    for row in reference_table("papers/zhou-2019/table3_soa_yields.csv"):
        (key,) = BUILT_IN.find(row["species"])
        ours = BUILT_IN.get(key + GAS_PHASE, BUILT_IN[key]).soa_yield
        if row["probably_shares_cell_with"]:
            assert ours == BUILT_IN[BUILT_IN.find(row["probably_shares_cell_with"])[0]].soa_yield
        else:
            assert ours == float(row["yield_g_per_g"] or 0)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("SO₄²⁻", ["sulfate"]),
        ("Na", ["sodium"]),
        ("Na+", ["sodium_ion"]),
        ("Cl−", ["chloride"]),
        ("Co", ["cobalt"]),
        ("CO", []),
        ("NO2", []),
        ("OC-2", ["oc2"]),
        ("PM₂.₅", ["pm"]),
        ("BENZO(G,H,I)PERYLENE", ["benzo_ghi_perylene"]),
        ("17A(H)-21B(H)-Hopane", ["hopane"]),
        ("苯并(a)芘", ["benzo_a_pyrene"]),
        ("Flu", ["fluorene", "fluoranthene"]),
    ],
)
def test_names_as_labs_write_them(name, keys):
    assert BUILT_IN.find(name) == keys


def test_no_key_can_be_taken_for_a_total_or_an_online_pollutant():
    assert BUILT_IN.keys() & {*TOTALS, *POLLUTANTS} == {"pm"}
    assert [own_key(name) for name in ("PAHs", "CO", "Levoglucosan")] == [
        "pahs (lab)",
        "co (lab)",
        "levoglucosan",
    ]


def test_a_campaign_adds_species_and_settles_abbreviations_for_itself_alone():
    own = registry(
        {
            "fluorene": SpeciesEntry(synonyms=("Flu",)),
            "Retene": SpeciesEntry(group="pah", rings=3, cas="483-65-8", potency=0.001),
        }
    )
    assert own.find("FLU") == ["fluorene"]
    assert own["fluorene"].cas == "86-73-7"
    assert own.find("483-65-8") == ["retene"]
    assert len(registry({}).find("Flu")) == 2
    with pytest.raises(InputError, match="not a CAS number"):
        convert({"cas": "483-65-9"}, SpeciesEntry, "species.retene")


def test_the_tunnel_profile_is_the_one_that_cui_2017_prints():
    rows = reference_table("papers/cui-2017/table3_pm_profiles.csv")
    printed = {r["species"]: r["mass_pct_of_pm"] for r in rows if r["study"] == "Cui 2016"}
    for name in "OC", "EC", "NH4+", "SO4_2-", "Ca", "Fe":
        ours = paper_profiles()["cui2016-diesel"][BUILT_IN.find(name)[0]]
        assert ours == pytest.approx(float(printed[name]), rel=0.005)
