"""Sheets and marks as they come: in any order, corrected, withdrawn, and from the field."""

import itertools

import pytest

from plumeline.campaign.load import load_campaign
from plumeline.campaign.records import uploads_of
from plumeline.lab.inputs import CampaignLab, lab_records
from plumeline.schema.marks import Mark
from plumeline.schema.records import Marks
from tests.support.compare import assert_same
from tests.support.folding import T0, Stream
from tests.support.lab import document_of, long_sheet, period, warnings_of, write_campaign


def log_records(campaign):
    return [record for each in uploads_of(campaign) for record in each.records(200)]


def streamed(path):
    campaign = load_campaign(path)
    return Stream().send(*log_records(campaign), *lab_records(campaign))


def nets(stream):
    samples = stream.document().samples
    return {(s.sample, key): each.net for s in samples for key, each in s.species.items()}


def field_marks(*marks):
    return [
        Marks(campaign="test", source="truck", name=f"m{i}", marks=(Mark(kind="sample", **mark),))
        for i, mark in enumerate(marks)
    ]


def test_the_order_of_log_periods_and_sheets_does_not_matter(tmp_path):
    path = write_campaign(tmp_path, {"F1": period(100, 700)}, {"F1": {"PM": 50, "OC": 20}})
    campaign, expected = load_campaign(path), document_of(path)
    assert expected.samples[0].species["oc"].mg_per_kg == pytest.approx(100)
    sheet, *setup = lab_records(campaign)
    for order in itertools.permutations([log_records(campaign), [sheet], setup]):
        stream = Stream()
        for records in order:
            stream.send(*records).document()
            stream.restart()
        assert_same(stream.document(), expected)


def test_a_corrected_sheet_replaces_the_earlier_one_whole_even_under_a_new_name(tmp_path):
    samples = {"F1": period()}
    stream = streamed(write_campaign(tmp_path, samples, {"F1": {"OC": 20, "Pb": 1}}))
    path = write_campaign(tmp_path, samples, {"F1": {"OC": 22, "Zn": 1}})
    assert nets(stream.send(*lab_records(load_campaign(path)))) == {
        ("F1", "oc"): 22,
        ("F1", "zinc"): 1,
    }

    (tmp_path / "v3.csv").write_text(long_sheet({"F1": {"OC": 23}}))
    path = write_campaign(tmp_path, samples, {}, lab="v3.csv")
    assert nets(stream.send(*lab_records(load_campaign(path)))) == {("F1", "oc"): 23}


def test_a_sheet_sent_by_hand_overrules_the_listed_ones_until_it_is_withdrawn(tmp_path):
    path = write_campaign(tmp_path, {"F1": period()}, {"F1": {"OC": 20, "EC": 5}})
    stream, lab, late = streamed(path), CampaignLab(load_campaign(path)), tmp_path / "again.csv"
    late.write_text(long_sheet({"F1": {"OC": 30}}))
    stream.send(lab.sheet_record(late, lab.read(late)), *lab_records(load_campaign(path)))
    assert nets(stream) == {("F1", "oc"): 30, ("F1", "ec"): 5}
    assert "result_replaced" in [flag.code for flag in stream.document().samples[0].flags]
    assert nets(stream.send(lab.withdrawal(late)))["F1", "oc"] == 20


def test_blanks_come_from_the_same_sheet_and_else_from_any(tmp_path):
    (tmp_path / "b.csv").write_text(long_sheet({"F2": {"OC": 50, "EC": 50}, "blank": {"OC": 7}}))
    sheet = {"F1": {"OC": 50}, "blank": {"OC": 1, "EC": 2}}
    path = write_campaign(tmp_path, {}, sheet, lab=["lab.csv", "b.csv"])
    assert nets(streamed(path)) == {("F1", "oc"): 49, ("F2", "oc"): 43, ("F2", "ec"): 48}


def test_a_mistyped_mark_is_flagged_and_breaks_nothing(tmp_path):
    stream = streamed(write_campaign(tmp_path, {}, {"F1": {"PM": 100}}))
    details = {"flow_l_min": 0, "dilution": 1 / 64}
    marks = field_marks({"value": "F1", "start_s": T0, "end_s": T0 + 10**9, "details": details})
    (sample,) = stream.send(*marks).document().samples
    assert list(warnings_of(sample)) == ["dilution_below_one", "period_not_covered"]


def test_a_sample_marked_in_the_field_is_known_once_it_is_ended(tmp_path):
    stream = streamed(write_campaign(tmp_path, {}, {"F1": {"PM": 100}}))
    begin = {"value": "F1", "start_s": T0, "details": {"flow_l_min": 10, "dilution": 10}}
    first, again, end = field_marks(begin, begin, {"value": "F1", "end_s": T0 + 600})
    (sample,) = stream.send(first, again).document().samples
    assert "period_open" in warnings_of(sample)
    assert sample.species["pm"].mg_per_kg is None
    assert stream.send(end).document().samples[0].species["pm"].mg_per_kg == pytest.approx(500)

    corrected = write_campaign(tmp_path, {"F1": {"dilution": 20}}, {"F1": {"PM": 100}})
    (sample,) = stream.send(*lab_records(load_campaign(corrected))).document().samples
    assert sample.species["pm"].mg_per_kg == pytest.approx(1000)
