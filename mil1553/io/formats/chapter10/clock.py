"""Writing: chooses the counter reading of each message, and where a time packet must precede it.

A file holds no times for its messages, only counter readings. A reader dates each by the latest time packet
(`timeline` does that), and a time packet can name only a whole hundredth of a second. So that every time reads
back exactly, the counter advances from one message to the next

- as the original recorder's counter did, if a time packet fits between the two to take up the difference;
- else as the time does;
- or, where time goes back or leaps too far, by a small step that makes room for a time packet. The counter
  never runs backwards.

A message gets a time packet before it if it opens a new second, or if counter and time advanced differently.
Its *lead* is how long before it that packet stands. `silences` adds the packets of seconds with no message.

Times, counter readings and leads are all in ticks of the counter.
"""

import numpy as np

from mil1553.io.formats.chapter10 import build, stamps, structure
from mil1553.model import linktype as lt
from mil1553.model.batch import Batch
from mil1553.model.codec import TIME_BASIS_NAMES
from mil1553.util import times
from mil1553.util.ragged import Array

NO_TIME_PACKET = -1  # in place of a lead
_SECOND = structure.TICKS_PER_SECOND
_HUNDREDTH = build.TIME_STEP_NS // structure.TICK_NS
_LONGEST_SILENCE = structure.RTC_MODULUS // 8  # well short of what a reader would take for a wrap
# Input whose time goes back this often is shuffled. Its leaps forward would add up to centuries on the counter.
_SHUFFLED_AFTER = 64
_LONGEST_SILENCE_IF_SHUFFLED = 10 * _SECOND
_STEP = 2 * _HUNDREDTH  # room for a time packet between two messages
_NO_COUNTER = -1


def in_ticks(time_ns: Array) -> Array:
    """Nanoseconds as ticks of the counter, rounded to the nearest."""
    ticks, rest = np.divmod(time_ns, structure.TICK_NS)
    rounded: Array = ticks.astype(np.int64) + (rest >= structure.TICK_NS // 2)
    return rounded


class OutputClock:
    """The counter of a file that is being written.

    Each message is placed from the one before it alone, so it does not matter where batches are cut.
    """

    def __init__(self) -> None:
        self.changed_counter = False  # whether any message has lost the counter reading that it came with
        self._bases: set[str] = set()  # the time bases of the messages so far
        self._last: tuple[int, int, int] | None = None  # the last message's time, recorded counter and source
        self._rtc = 0  # the reading that it was given
        self._steps_back = 0
        # Whether the times so far would read back from time packets with no time at all, and with no year.
        self._counts_from_zero = True
        self._needs_no_year = True

    @property
    def basis(self) -> str:
        """The time basis to write: the one that all messages share, if it gives the same times back."""
        if not self._bases:
            return "elapsed"
        if self._bases == {"gps"}:
            return "gps"
        if self._bases == {"elapsed"} and self._counts_from_zero:
            return "elapsed"
        if self._bases == {"year_assumed"} and self._needs_no_year:
            return "year_assumed"
        return "dated"

    @property
    def changed_basis(self) -> bool:
        """Whether any message will read back with another time basis than it came with."""
        return bool(self._bases - {self.basis})

    def place(self, batch: Batch, time: Array) -> tuple[Array, Array]:
        """Return each message's counter reading, and its lead or NO_TIME_PACKET. `time` is in ticks."""
        recorded_ns, source = batch.column("counter_ns"), batch.column("source")
        has_counter = recorded_ns != lt.NO_COUNTER
        counter = np.where(has_counter, in_ticks(recorded_ns) % structure.RTC_MODULUS, _NO_COUNTER)
        is_first = self._last is None
        time_before, counter_before, source_before = self._of_message_before(time, counter, source)

        passed = time - time_before
        counted = (counter - counter_before) & (structure.RTC_MODULUS - 1)
        is_same_counter = has_counter & (counter_before != _NO_COUNTER) & (source == source_before)
        advance = self._advance(time, passed, counted, is_same_counter)

        lead = np.full(len(time), NO_TIME_PACKET)
        timed = np.flatnonzero((advance != passed) | (time // _SECOND != time_before // _SECOND))
        lead[timed] = _lead(time[timed], room=np.minimum(advance[timed], np.maximum(passed[timed], 0)))
        if is_first:
            self._rtc = _first_reading(int(time[0]), int(counter[0]))
            lead[:1] = _lead(time[:1], room=self._rtc + 1)
        rtc = (self._rtc + np.cumsum(advance)) & (structure.RTC_MODULUS - 1)
        self._rtc = int(rtc[-1])

        if (has_counter & (recorded_ns != (rtc * structure.TICK_NS).view("u8"))).any():
            self.changed_counter = True
        self._bases.update(
            TIME_BASIS_NAMES[number] for number in np.flatnonzero(np.bincount(batch.time_basis))
        )
        if (is_first and time[0] != 0) or (advance != passed).any():
            self._counts_from_zero = False
        if (is_first and not _is_in_assumed_year(int(time[0]))) or not _years_follow_from_days(
            time_before[timed], time[timed]
        ):
            self._needs_no_year = False
        return rtc, lead

    def _of_message_before(self, time: Array, counter: Array, source: Array) -> tuple[Array, ...]:
        """The three columns, moved down by one message. The very first message follows itself."""
        last = self._last or (int(time[0]), int(counter[0]), int(source[0]))
        self._last = int(time[-1]), int(counter[-1]), int(source[-1])
        columns = zip(last, (time, counter, source), strict=True)
        return tuple(np.append(value, column[:-1]) for value, column in columns)

    def _advance(self, time: Array, passed: Array, counted: Array, is_same_counter: Array) -> Array:
        """How far to advance the counter to each message, given how far time and the recorded counter did."""
        steps_back = self._steps_back + np.cumsum(passed < 0, dtype=np.int64)
        self._steps_back = int(steps_back[-1])
        longest = np.where(steps_back > _SHUFFLED_AFTER, _LONGEST_SILENCE_IF_SHUFFLED, _LONGEST_SILENCE)
        advance = np.where((passed >= 0) & (passed <= longest), passed, _STEP)
        rows = np.flatnonzero((counted != passed) & is_same_counter)
        fits = _time_packet_fits(time[rows], passed[rows], counted[rows])
        rows = rows[fits & (counted[rows] <= longest[rows])]
        advance[rows] = counted[rows]
        return advance


def _first_reading(time: int, recorded: int) -> int:
    """The counter at the first message: as recorded, if that leaves room above zero for a time packet.

    Other readers do not expect the counter to wrap between the first time packet and the data.
    """
    if recorded >= time % _HUNDREDTH:
        return recorded
    return _SECOND + time % _SECOND


def _is_in_assumed_year(time: int) -> bool:
    """Whether a reader would assume the right year for a file that starts at this time and states none."""
    return times.date_of(time * structure.TICK_NS).year in (stamps.ASSUMED_YEAR, stamps.ASSUMED_LEAP_YEAR)


def _years_follow_from_days(before: Array, after: Array) -> bool:
    """Whether a reader can tell the year after each of these steps in time from the days of the year alone."""
    year_before, day_before = build.year_and_day(before * structure.TICK_NS)
    year, day = build.year_and_day(after * structure.TICK_NS)
    looks_like_new_year = np.abs(day - day_before) > stamps.NEW_YEAR_DAYS
    is_new_year = (year == year_before + 1) & (day < day_before)
    return bool(np.where(looks_like_new_year, is_new_year, year == year_before).all())


def _time_packet_fits(time: Array, passed: Array, counted: Array) -> Array:
    """Whether a whole hundredth lies between each message and the one before, on the counter and in time."""
    lead = time % _HUNDREDTH
    # Where time goes back by less than drift could explain, a reader holds it still instead.
    is_clock_step = np.abs(passed - counted) > _HUNDREDTH + counted // 1000
    fits: Array = (lead < counted) & ((lead <= passed) | is_clock_step)
    return fits


def _lead(time: Array, room: Array | int) -> Array:
    """The lead of a time packet that names the whole second if there is room for that, else the whole hundredth."""
    return np.where(time % _SECOND < room, time % _SECOND, time % _HUNDREDTH)
