"""Logs and campaign files made for a test, and their analysis."""

import csv

import tomli_w

from plumeline.campaign.analysis import analyze_campaign, run_seconds
from plumeline.campaign.document import build_document
from plumeline.campaign.load import bare_campaign, load_campaign
from plumeline.vehicles.tables import seconds_table


def write_csv(path, columns):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])
    return path


def write_campaign(folder, name, **tables):
    path = folder / "campaign.toml"
    path.write_text(tomli_w.dumps({"name": name, **tables}), encoding="utf-8")
    return path


def document_of(campaign_file):
    return build_document(analyze_campaign(load_campaign(campaign_file)))


def analysed(log, **keys):
    """The run of one log; `keys` are those of a vehicle's table."""
    (run,) = build_document(analyze_campaign(bare_campaign(log, keys))).runs
    return run


def per_second(log, **keys):
    campaign = bare_campaign(log, keys)
    results = analyze_campaign(campaign)
    (run,) = results.runs()
    return seconds_table(run, run_seconds(campaign, results, run))
