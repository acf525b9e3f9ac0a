"""Wall-clock stamps in UTC, through the changes of summer time."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from plumeline.errors import InputError
from plumeline.readers.time.stamps import NO_ZONE
from plumeline.schema.rows import FIRST_DATE_S, LAST_DATE_S
from plumeline.science.arrays import Floats

_QUARTER_HOUR_S = 900


class Zone:
    """The zone of one log's stamps, which are given to it in the order of the file."""

    def __init__(self, place: object, name: str | None) -> None:
        self.name = name
        self.warnings: list[str] = []
        self._place = place
        self._before_s = (-np.inf, -np.inf)
        """The last two wall-clock stamps, in UTC."""

    @property
    def info(self) -> ZoneInfo:
        """UTC, with a warning, if no zone is set."""
        if self.name is None:
            self.warnings[:] = [f"{self._place}: {NO_ZONE}."]
        try:
            return ZoneInfo(self.name or "UTC")
        except (KeyError, ValueError, OSError) as error:
            fix = "Set timezone to a name such as 'Asia/Shanghai' or 'UTC'"
            raise InputError(self._place, f"{self.name!r} is no time zone", fix) from error

    def in_utc(self, wall_s: Floats) -> Floats:
        """Wall-clock stamps in UTC. One that a clock change skips is unreadable."""
        valid = (wall_s >= FIRST_DATE_S) & (wall_s < LAST_DATE_S)
        if not valid.any():
            return np.full(len(wall_s), np.nan)
        if (zone := self.info).key == "UTC":
            return wall_s
        first, second = (wall_s[valid] - each for each in _offsets_s(wall_s[valid], zone))
        chosen = np.r_[self._before_s, np.where(first > second, np.nan, first)]
        for row in np.flatnonzero(first < second):
            # The hour that comes twice: its second pass opens when the stamps go back, or, in
            # a log of whole hours, when one comes again.
            earlier, last = chosen[row : row + 2]
            again = first[row] == last and 3600 <= last - earlier < np.inf
            if first[row] < last - 60 or again:
                chosen[row + 2] = second[row]
        self._before_s = (chosen[-2], chosen[-1])
        time_s = np.full(len(wall_s), np.nan)
        time_s[valid] = chosen[2:]
        return time_s


def _offsets_s(wall_s: Floats, zone: ZoneInfo) -> tuple[Floats, Floats]:
    """The offsets from UTC before and after a clock change; equal where there is none."""
    quarters = wall_s.astype(np.int64) // _QUARTER_HOUR_S
    starts = np.flatnonzero(np.diff(quarters, prepend=-1))
    distinct, which = np.unique(quarters[starts], return_inverse=True)
    zero = datetime(1970, 1, 1, tzinfo=zone)
    moments = [zero + timedelta(seconds=_QUARTER_HOUR_S * each) for each in distinct.tolist()]
    offsets = np.array(
        [
            [(m.replace(fold=fold).utcoffset() or timedelta()).total_seconds() for m in moments]
            for fold in (0, 1)
        ]
    )
    before, after = np.repeat(offsets[:, which], np.diff(starts, append=len(wall_s)), axis=1)
    return before, after
