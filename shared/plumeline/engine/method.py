"""What the engine needs to know about one kind of source."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence

from plumeline.engine.lanes import Memory
from plumeline.engine.seconds import Seconds
from plumeline.rows import Rows
from plumeline.wire.compliance import Evaluation
from plumeline.wire.results import Findings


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
