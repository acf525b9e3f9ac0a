"""Which of a tunnel's faults and warnings bear on which of its factors."""

from collections.abc import Iterable, Mapping

from plumeline.present.flags import PROVISIONAL, merged_doubts
from plumeline.schema.channels import COUNT, VEHICLES, WEATHER_CHANNELS
from plumeline.schema.flags import Doubt, Flag
from plumeline.schema.tunnels import air_channel
from plumeline.science.pollutants import PARTICLES
from plumeline.tunnels.method import WINDS

_OF_AIR_AND_TRAFFIC = (*WINDS, "traffic", VEHICLES)
_PER_KM_ONLY = ("wind_mismatch", "unknown_class", "short_intervals")
_PER_KG_ONLY = ("density_differs",)


def bears_on(flag: Flag, key: str, *, per_kg: bool) -> bool:
    """Whether it casts doubt on a pollutant's factor per kg of fuel, or else per vehicle-km."""
    if flag.level == "note" or flag.code in (_PER_KM_ONLY if per_kg else _PER_KG_ONLY):
        return False
    about = flag.channel or ""
    if about in _OF_AIR_AND_TRAFFIC or about.startswith(COUNT):
        return not per_kg
    if about in ("", "inlet", "outlet", *WEATHER_CHANNELS) or flag.code == "settings_differ":
        return True
    pollutant = found[0] if (found := air_channel(about)) else about
    return key in (pollutant, f"{PARTICLES}_{pollutant}") or (per_kg and pollutant == "co2")


def doubts_of(flags: Mapping[str, Iterable[Flag]], key: str, *, per_kg: bool) -> list[Doubt]:
    """`flags` are by tunnel."""
    return merged_doubts(
        Doubt(code=flag.code, level=flag.level, sources=[name], message=flag.message)
        for name, own in flags.items()
        for flag in own
        if bears_on(flag, key, per_kg=per_kg)
    )


def provisional_flags(is_provisional: bool) -> list[Flag]:
    return [Flag(code="provisional", level="warning", message=PROVISIONAL)] * is_provisional
