"""The flags of one period, and which of its figures they keep out of fits and means."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import get_args

from plumeline.present.flags import over
from plumeline.schema.flags import Flag
from plumeline.schema.tunnels import Exclusion
from plumeline.tunnels.balance import Balance
from plumeline.tunnels.method import WIND

WIND_MISMATCH = 0.1
"""By how much a factor may depend on whether each station's own wind is used."""

MARKED = {
    "fans": "the fans are marked as running",
    "congestion": "the traffic is marked as congested",
    "side_by_side": "the instruments stood side by side",
}


@dataclass(frozen=True)
class FlaggedBalance:
    """A period's balance with its flags. Those `excluding` keep figures out of fits and means."""

    balance: Balance
    flags: list[Flag]
    excluding: list[Flag]
    inherited: list[Flag]
    """The stations' faults and warnings within it."""

    @property
    def usable(self) -> bool:
        """Whether its wind and traffic may enter a fit, whatever the online instruments did."""
        return self._is_free((WIND, "traffic"))

    @property
    def has_traffic(self) -> bool:
        """Whether its counts may enter a profile, whatever the air did."""
        faults = (flag for flag in self.excluding if flag.code != "no_traffic")
        return self.balance.traffic is not None and all(f.channel != "traffic" for f in faults)

    def per_km_counts(self, key: str) -> bool:
        """Whether a pollutant's factor per vehicle-km enters the fits."""
        added = self.balance.pollutants.get(key)
        has_value = added is not None and added.per_vehicle_km is not None
        return has_value and self._is_free((key, "inlet", "outlet", WIND, "traffic"))

    def difference_counts(self, key: str) -> bool:
        """The same for its difference, which needs neither wind nor counts."""
        added = self.balance.pollutants.get(key)
        has_value = added is not None and added.difference is not None
        return has_value and self._is_free((key, "inlet", "outlet"))

    def _is_free(self, channels: Collection[str]) -> bool:
        return not any(f.channel is None or f.channel in channels for f in self.excluding)


def flag_balance(
    balance: Balance,
    paired: Collection[str],
    spans_s: Sequence[tuple[int, int]],
    inherited: list[Flag],
) -> FlaggedBalance:
    """Flag a period. `paired` are the pollutants that both stations of the tunnel measure."""
    flags = [
        *_coverage_flags(balance, paired),
        *_traffic_flags(balance),
        *_wind_flags(balance),
        *(_warning(kind, MARKED[kind]) for kind in balance.marked),
        *_pollutant_flags(balance),
    ]
    flags = over(flags, spans_s, dated=balance.dated)
    codes = set(get_args(Exclusion)) - set(balance.settings.keep_flagged)
    return FlaggedBalance(balance, flags, [flag for flag in flags if flag.code in codes], inherited)


def _warning(code: str, message: str, channel: str | None = None) -> Flag:
    return Flag(code=code, level="warning", channel=channel, message=message)


def _coverage_flags(balance: Balance, paired: Collection[str]) -> Iterator[Flag]:
    def low(shares: dict[str, float]) -> dict[str, float]:
        least = balance.settings.min_coverage
        return {name: share for name, share in shares.items() if round(share, 9) < least}

    short = low(balance.coverage)
    wind_s = min(balance.inlet.wind_seconds, balance.outlet.wind_seconds)
    shares = {WIND: wind_s / balance.seconds}
    if not short.keys() & {"inlet", "outlet"}:
        found = balance.pollutants
        shares |= {key: found[key].coverage if key in found else 0.0 for key in paired}
    for name, share in (short | low(shares)).items():
        yield _warning("low_coverage", f"{name} has data for {share:.0%} of the time", name)


def _traffic_flags(balance: Balance) -> Iterator[Flag]:
    if balance.traffic and not balance.traffic.vehicles:
        yield _warning("no_traffic", "no vehicle passed")
    if balance.traffic and balance.traffic.overlap_s:
        message = "runs of the counter overlap, and their mean is taken; void one if it is a copy"
        yield _warning("counts_overlap", message, "traffic")


def _wind_flags(balance: Balance) -> Iterator[Flag]:
    if balance.winds_m_s is None:
        return
    settings, weaker = balance.settings, round(min(balance.winds_m_s), 9)
    if weaker < 0:
        yield _warning("reversed_wind", f"the air moved against the traffic, at {-weaker:.2f} m/s")
    elif weaker < settings.min_wind_m_s:
        yield _warning("low_wind", f"the air moved at only {weaker:.2f} m/s")
    ratio = balance.air_balance
    if ratio is not None and round(abs(ratio - 1), 9) > settings.max_air_imbalance:
        yield _warning("air_imbalance", f"{ratio:.2f} times as much air left as came in")


def _pollutant_flags(balance: Balance) -> Iterator[Flag]:
    for key, added in balance.pollutants.items():
        if added.difference is not None and round(added.difference, 9) < 0:
            message = f"there is less {key} at the outlet; dropping that would bias the mean"
            yield Flag(code="negative_difference", level="note", channel=key, message=message)
        own, mean = added.per_vehicle_km, added.per_vehicle_km_mean_wind
        if own is None or mean is None:
            continue
        if round(abs(own - mean) - WIND_MISMATCH * abs(mean), 9) > 0:
            message = f"{key} differs by over {WIND_MISMATCH:.0%} if the mean wind is used"
            yield _warning("wind_mismatch", message, key)
