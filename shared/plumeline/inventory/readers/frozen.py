"""Frozen inventories as files: `frozen/CAMPAIGN/NAME.json`, each beside its `.sha256`."""

from collections.abc import Iterator
from pathlib import Path

from msgspec import structs

from plumeline.errors import InputError, ServiceError, Warn
from plumeline.inventory.editions import edition_of, frozen_inventory, frozen_json
from plumeline.inventory.results import InventoryRow
from plumeline.inventory.totals import as_columns, is_measured
from plumeline.present.words import listed
from plumeline.readers.campaign import Campaign
from plumeline.schema.convert import convert
from plumeline.schema.inventory import (
    AS_DRIVEN,
    SPEED_CURVE,
    FactorUnit,
    FrozenInventory,
    SuppliedFactor,
)


def frozen_files(campaign: Campaign) -> list[FrozenInventory]:
    return [_checked(path) for path in sorted(_folder(campaign).glob("[!.]*.json"))]


def _checked(path: Path) -> FrozenInventory:
    inventory, hashed = frozen_inventory(path.stem, path.read_bytes()), path.with_suffix(".sha256")
    if not hashed.exists() or not hashed.read_bytes().startswith(inventory.sha256.encode()):
        cause = f"it does not have the hash in {hashed.name}, so it is not as it was frozen"
        raise InputError(path, cause, "Restore both files, or move them out of this folder")
    return inventory


def save_frozen(campaign: Campaign, inventory: FrozenInventory) -> Path:
    """Write a frozen inventory: its hash first, and then its JSON, whole or not at all."""
    path = _folder(campaign) / f"{inventory.name}.json"
    draft = path.with_suffix(".draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".sha256").write_text(
            f"{inventory.sha256}  {path.name}\n", encoding="utf-8"
        )
        draft.write_bytes(frozen_json(inventory))
        draft.replace(path)
    except OSError as error:
        fix = "Check that the folder can be written to"
        raise ServiceError(path, f"it cannot be written ({error.strerror})", fix) from None
    return path


def _folder(campaign: Campaign) -> Path:
    return campaign.path.parent / "frozen" / campaign.name


def read_frozen_factors(path: Path, warn: Warn) -> Iterator[SuppliedFactor]:
    """The factors that another campaign measured, with their intervals and their doubts.

    A file that was fetched from a stack has no `.sha256`, so the origin gives the hash.
    """
    has_hash = path.with_suffix(".sha256").exists()
    inventory = _checked(path) if has_hash else frozen_inventory(path.stem, path.read_bytes())
    edition = edition_of(inventory)
    name = f"{edition.provenance.campaign}, {edition.provenance.frozen_as or path.stem}"
    by_class: dict[tuple[str | None, ...], list[InventoryRow]] = {}
    every = as_columns(edition.rows)
    for each in every.where(is_measured(every)):
        key = each.category, each.standard, each.fuel, each.road, each.pollutant, each.factor_unit
        by_class.setdefault(key, []).append(each)
    varying = []
    for rows in by_class.values():
        if (row := _usual(rows)) is None:
            varying.append(f"{rows[0].category} {rows[0].standard}")
            continue
        factor = SuppliedFactor(
            kind="frozen",
            origin=f"frozen: {name}, SHA-256 {inventory.sha256[:12]} ({row.factor_origin})",
            category=row.category,
            standard=row.standard,
            fuel=row.fuel,
            road=row.road,
            pollutant=row.pollutant or "",
            unit=convert(row.factor_unit, FactorUnit, path),  # type: ignore[arg-type]
            value=row.factor_value or 0,
            ci95=row.factor_ci95,
            low=row.factor_low,
            high=row.factor_high,
            sample_size=row.sample_size,
            sample_of=row.sample_of,
            flags=row.flags,
        )
        yield factor
        if row.cold_start_g is not None:
            per_start = {"value": row.cold_start_g, "ci95": None, "low": None, "high": None}
            yield structs.replace(factor, unit="g_per_start", **per_start)
    if varying:
        warn(f"{path} gives no factor for {listed(varying)}, since theirs differ from row to row.")
    elif not by_class:
        warn(f"{path} gives no factor, since none of its rows rests on a measurement.")


def _usual(rows: list[InventoryRow]) -> InventoryRow | None:
    """The row whose factor stands for its class: the plainest, if all such rows agree."""

    def adjustments(row: InventoryRow) -> tuple[bool, ...]:
        adjusted = row.deterioration, row.cold_start_g
        return (row.factor != AS_DRIVEN, *(each is not None for each in adjusted))

    least = min(map(adjustments, rows))
    plain = [row for row in rows if adjustments(row) == least and row.factor != SPEED_CURVE]
    return plain[0] if len({row.factor_value for row in plain}) == 1 else None
