"""The tidy tables as CSV or Parquet files."""

from pathlib import Path

from plumeline.exports.material import Export
from plumeline.exports.tables.catalogue import tables_of
from plumeline.exports.tables.frames import inert_table


def write_csv(export: Export, folder: Path) -> None:
    for name, table in tables_of(export.material).items():
        (folder / f"{name}.csv").write_bytes(inert_table(table).write_csv().encode())


def write_parquet(export: Export, folder: Path) -> None:
    metadata = {"plumeline": "\n".join(export.provenance())}
    for name, table in tables_of(export.material).items():
        with (folder / f"{name}.parquet").open("wb") as file:
            table.write_parquet(file, metadata=metadata)
