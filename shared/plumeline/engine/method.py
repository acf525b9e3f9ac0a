"""The contract between the engine and a kind of source: rows go in, seconds come out."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from plumeline.engine.batch import Memory
from plumeline.schema.in_use_results import Evaluation
from plumeline.schema.marks import Period, covered
from plumeline.schema.results import Findings
from plumeline.schema.rows import Rows
from plumeline.science.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Grouping:
    """Sorts seconds into labelled groups, each of which gets its own sums."""

    dimension: str
    labels: Sequence[str]
    index: Ints
    """For each second its position in `labels`, or -1 for none."""
    only: Collection[str] | None = None
    """The quantities to add up besides the seconds, if not all."""


def sample_groupings(time_s: Ints, periods: Sequence[Period]) -> list[Grouping]:
    """A grouping for each filter or canister, since their periods may overlap."""
    samples = [period for period in periods if period.kind == "sample"]
    return [
        Grouping("sample", [name], covered((p for p in samples if p.value == name), time_s) - 1)
        for name in dict.fromkeys(period.value for period in samples)
    ]


@dataclass(frozen=True)
class Seconds:
    """Columns of equal length. An entry may stand for several seconds, all in one window."""

    time_s: Ints
    quantities: dict[str, Floats]
    """Amounts to add up, NaN where invalid. An entry with no `seconds` counts for nothing."""
    groupings: list[Grouping] = field(default_factory=list)
    flags: dict[str, Bools | Floats] = field(default_factory=dict)
    series: dict[str, Floats] = field(default_factory=dict)
    """What is not added up: aligned readings, and values such as power and VSP."""

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, which: slice) -> Self:
        return type(self)(
            self.time_s[which],
            {name: values[which] for name, values in self.quantities.items()},
            [replace(grouping, index=grouping.index[which]) for grouping in self.groupings],
            {name: values[which] for name, values in self.flags.items()},
            {name: values[which] for name, values in self.series.items()},
        )


class Method(ABC):
    """Made from a run's settings and the source's marked periods.

    A second may depend only on rows from `before_s` before it to `after_s` after it. That is
    what makes results the same however a log is cut into frames.
    """

    window_s: int
    block_windows: int = 1
    """At most this many windows are published in one message."""
    latest_entries: int = 0
    """How many of an open run's latest seconds are published for display."""
    particulars: Mapping[str, float] = {}
    """The numbers in which it may differ from a method of equal `likeness`."""
    before_s: int = 0
    after_s: int = 0
    shift_s: int = 0
    """Added to the rows' times before all else: a correction of the source's clock."""
    marks_shift_s: int = 0
    """The part of `shift_s` that moves the marks too: the air's travel time."""
    needs_hindsight: bool = False
    """Whether an ended run must be computed again with `hindsight`."""
    is_traced: bool = False
    """Whether something of every second is kept until the run ends, to be evaluated whole."""

    @abstractmethod
    def derive(
        self, rows: Rows, findings: Findings, memory: Memory, lanes: Sequence["Method"] = ()
    ) -> Seconds:
        """The seconds of these rows. If they are of several runs, `lanes` has each one's method."""

    def likeness(self, start_s: int, end_s: int) -> Hashable | None:
        """Equal for two methods if either may derive the other's rows between these times."""
        return None

    def hindsight(self, rows: Rows) -> Findings:
        """Corrections found from all the rows of an ended run."""
        return Findings()

    def trace(self, seconds: Seconds) -> Rows:
        """What to keep of these seconds, if the run is traced."""
        raise NotImplementedError

    def evaluate(self, trace: Rows, *, ended: bool) -> Evaluation | None:
        """The in-use results, from all that was kept."""
        return None
