"""Builds a feed's inputs from their settings in the campaign file."""

from plumeline.readers.campaign import Campaign
from plumeline.schema.source import Feed
from plumeline_edge.inputs.base import Input
from plumeline_edge.inputs.bus import BusInput
from plumeline_edge.inputs.files import FileInput
from plumeline_edge.inputs.ports import LinesInput, NmeaInput
from plumeline_edge.inputs.settings import InputSettings, inputs_of


def make_inputs(campaign: Campaign, feed: Feed) -> list[Input]:
    """Checked, but not yet listening."""

    def make(settings: InputSettings, place: str) -> Input:
        if settings.file is not None:
            return FileInput(settings, campaign, feed)
        if settings.can is not None:
            return BusInput(settings, feed.reading, feed.log_kind, place)
        if settings.format == "nmea":
            return NmeaInput(settings, feed.reading, feed.log_kind)
        return LinesInput(settings, feed.reading, feed.log_kind, place)

    inputs = [make(*described) for described in inputs_of(campaign, feed)]
    uses_system_clock = not all(each.has_own_stamps for each in inputs)
    for each in inputs:
        if isinstance(each, FileInput):
            each.skips_the_past = not all(other.can_wait for other in inputs)
        elif isinstance(each, NmeaInput):
            # If the system's clock is wrong, a fix must be just as wrong to meet its readings.
            stamps = each.settings.stamps or ("arrival" if uses_system_clock else "own")
            each.has_own_stamps = stamps == "own"
    return inputs
