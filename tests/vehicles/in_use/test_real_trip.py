"""The methods on a real recording: the JRC's sample trip, of a petrol car."""

import pytest

from plumeline.campaign.analysis import analyze_campaign
from plumeline.campaign.document import build_document
from plumeline.campaign.load import bare_campaign
from tests.support.reference import reference


def test_the_warm_up_ends_when_the_recording_says_and_windows_bracket_the_whole_trip():
    log = reference("data/vehicles/eu-rde-exchange/Sample_Data_Exchange_File.csv")
    keys = {
        "fuel": "petrol",
        "standard": "Euro VI-D",
        "rated_power_kw": 90,
        "reference_work_kwh": 3,
    }
    (run,) = build_document(analyze_campaign(bare_campaign(log, keys))).runs
    windows = run.compliance.work_windows
    assert run.compliance.trip.evaluated_from_s == 443  # the coolant first reaches 343.15 K
    assert windows.left_out["warm_up"].seconds == 443
    assert windows.cf_min["nox"] < run.compliance.to_limit["nox"] < windows.cf_max["nox"]
    assert sum(run.compliance.trip.road_shares.values()) == pytest.approx(1)
