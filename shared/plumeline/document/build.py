"""The result document, the same from `analyze` and from the aggregator."""

from msgspec import Struct

from plumeline.document.compliance.high_emitters import RankedVehicle, high_emitters
from plumeline.document.fleet.model import FleetDetail, FleetRow
from plumeline.document.inventory.build import Inventory
from plumeline.document.inventory.model import InventoryDetail, InventoryRow
from plumeline.document.lab.build import lab_results
from plumeline.document.lab.model import Lab, SampleResult
from plumeline.document.results import CampaignResults
from plumeline.document.runs import Correction, RunResult, corrections, run_results, vehicle_runs
from plumeline.document.tunnels.build import PoolResult, TunnelResult, tunnel_results


class VoidedRun(Struct):
    source: str
    run: str
    revision: int
    amendments: list[Correction]


class Document(Struct, kw_only=True):
    campaign: str
    runs: list[RunResult]
    voided: list[VoidedRun]
    high_emitters: list[RankedVehicle]
    tunnels: list[TunnelResult]
    tunnel_pools: list[PoolResult]
    samples: list[SampleResult]
    lab: Lab
    fleet: list[FleetRow]
    fleet_detail: FleetDetail
    inventory: list[InventoryRow]
    inventory_detail: InventoryDetail


def build_document(results: CampaignResults) -> Document:
    tunnels = results.computed(tunnel_results)
    samples, lab = results.computed(lab_results)
    inventory = results.computed(Inventory)
    return Document(
        campaign=results.name,
        runs=run_results(results),
        voided=[
            VoidedRun(run.source, run.run, run.revision, corrections(run))
            for _, run in sorted(results.summaries.items())
            if run.void
        ],
        high_emitters=high_emitters(vehicle_runs(results)),
        tunnels=tunnels.tunnels,
        tunnel_pools=tunnels.pools,
        samples=samples,
        lab=lab,
        fleet=inventory.fleet.rows(),
        fleet_detail=inventory.fleet.detail,
        inventory=inventory.rows,
        inventory_detail=inventory.detail,
    )
