"""Every tidy table by name, and the tables as CSV or Parquet files."""

from pathlib import Path

import polars as pl

from plumeline.exports.export import Export, Material
from plumeline.fleet import tables as fleet_tables
from plumeline.inventory import tables as inventory_tables
from plumeline.lab import tables as lab_tables
from plumeline.present.tables import inert_table
from plumeline.tunnels import tables as tunnel_tables
from plumeline.vehicles import tables as vehicle_tables

_PARTS = (
    vehicle_tables.tables,
    tunnel_tables.tables,
    lab_tables.tables,
    fleet_tables.tables,
    inventory_tables.inventory_tables,
)


def write_csv(export: Export, folder: Path) -> None:
    for name, table in tables_of(export.material).items():
        (folder / f"{name}.csv").write_bytes(inert_table(table).write_csv().encode())


def write_parquet(export: Export, folder: Path) -> None:
    metadata = {"plumeline": "\n".join(export.provenance())}
    for name, table in tables_of(export.material).items():
        with (folder / f"{name}.parquet").open("wb") as file:
            table.write_parquet(file, metadata=metadata)


def tables_of(material: Material) -> dict[str, pl.DataFrame]:
    """Empty ones included. Of a frozen inventory there are only the inventory's own."""
    parts = _PARTS if material.frozen is None else [inventory_tables.inventory_tables]
    return {name: table for part in parts for name, table in part(material)}
