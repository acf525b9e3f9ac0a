"""A campaign file's marks and attachments, sent so that they undo no other team's."""

from collections.abc import Iterable, Iterator, Sequence

from msgspec import structs

from plumeline.engine.contents import Contents, HeldSource
from plumeline.errors import InputError, Warn
from plumeline.present.words import counted
from plumeline.readers.campaign import Campaign
from plumeline.schema.inventory import FrozenInventory
from plumeline.schema.lab import SAMPLE_MARKS, LabSetup
from plumeline.schema.records import Attachment, Marks, Record


def sources_of(campaign: Campaign) -> set[str]:
    """Those that a file speaks for. A set's name stands for the vehicles that only logs name."""
    return {feed.source for feed in campaign.feeds} | set(campaign.file.vehicle_sets)


def from_file(campaign: Campaign, records: Iterable[Record]) -> list[Record]:
    """With each attachment saying which sources its file lists. A frozen inventory is no team's."""
    sources = tuple(sorted(sources_of(campaign)))
    return [
        structs.replace(record, sources=sources or None)
        if isinstance(record, Attachment) and not isinstance(record.content, FrozenInventory)
        else record
        for record in records
    ]


def beside_others(
    campaign: Campaign, records: Sequence[Record], contents: Contents, warn: Warn
) -> Iterator[Record]:
    """The records that may be sent, given what the campaign holds. Raises InputError."""
    own = sources_of(campaign)
    spoken_for = own | {name for name, held in contents.sources.items() if held.removal}
    others = [team for team in contents.lab_teams if not spoken_for.issuperset(team.sources)]
    sampled_by_others = set[str]().union(*(team.sampled for team in others))
    for record in records:
        if isinstance(record, Attachment) and isinstance(record.content, LabSetup):
            _check_samples(campaign, record.content, contents, own)
        if isinstance(record, Marks):
            if (
                record.name == SAMPLE_MARKS
                and record.source in sampled_by_others
                and not campaign.file.samples
            ):
                continue
            held = contents.sources.get(record.source, HeldSource()).marks.get(record.name, ())
            if (fewer := len(held) - len(record.marks)) > 0:
                warn(
                    f"{campaign.path}: this withdraws {counted(fewer, 'mark')} of {record.source} "
                    "that an earlier campaign file gave. If it is an old copy, send the newer one."
                )
        yield record


def _check_samples(campaign: Campaign, setup: LabSetup, contents: Contents, own: set[str]) -> None:
    for name in setup.samples:
        if (source := contents.samples.get(name)) is not None and source not in own:
            raise InputError(
                f"{campaign.path}, samples.{name}",
                f"the campaign has a sample of that name from {source}, which this file lacks",
                f"Give this one another name. If {source} was renamed, first retire it with "
                "`plumeline remove`",
            )
