"""The whole document, as tables or as JSON."""

import sys

import msgspec

from plumeline.campaign.document import Document
from plumeline_cli.views.compliance import print_compliance
from plumeline_cli.views.fleet import print_fleet
from plumeline_cli.views.inventory import print_inventory
from plumeline_cli.views.lab import print_lab
from plumeline_cli.views.runs import print_runs
from plumeline_cli.views.tunnels import print_tunnels


def print_document(document: Document) -> None:
    print_runs(document.runs)
    print_compliance(document.runs, document.high_emitters)
    print_tunnels(document.tunnels, document.tunnel_pools)
    print_lab(document.samples, document.lab)
    print_fleet(document.fleet, document.fleet_detail)
    print_inventory(document.inventory)


def print_json(value: object) -> None:
    sys.stdout.buffer.write(msgspec.json.format(msgspec.json.encode(value)) + b"\n")
    sys.stdout.flush()
