"""Reset and self-test, addressed and broadcast: how long the terminal takes before it answers as usual.

T is the gap after the mode command's status word, or after a broadcast itself. The recovery time, the plan's TR,
is the least T at which the terminal answers with a clear status that is not busy.
"""

from collections.abc import Iterable
from typing import NamedTuple

from mil1553.protocol import mode_codes as modes
from mil1553.protocol.timing import MIN_GAP_NS, RESET_NS, SELF_TEST_NS
from mil1553.protocol.words import BROADCAST, RT
from mil1553.util.times import MICROSECOND, MILLISECOND, duration_text
from mil1553.validation.bench import Bench
from mil1553.validation.criteria import CS, NOT_BUSY, NR, Response
from mil1553.validation.description import NOTICE_2
from mil1553.validation.stimuli import Stimulus

_FINE_NS, _COARSE_NS = 10 * MICROSECOND, MILLISECOND  # the steps of T
# How long before TR a command comes that is too soon.
_EARLY_NS = (40 * MICROSECOND, 30 * MICROSECOND, 20 * MICROSECOND)
_LONGEST_AFTER_BROADCAST_NS = 100 * MILLISECOND
_EXTRA_COMMAND_NS = 2 * MILLISECOND  # after a broadcast reset; the plan says within 4 ms
_QUICK_SEARCH_NS = 4 * MILLISECOND  # of waiting, that a quick run spends on narrowing TR down


class _Trial(NamedTuple):
    """A mode command that takes the terminal a while, and the message that finds whether it is ready again."""

    bench: Bench
    case: str
    command: Stimulus
    probe: Stimulus
    limit_ns: int

    @property
    def ready(self) -> Response:
        """The response that is due from the limit on. Before Notice 2, it may be busy."""
        return NOT_BUSY if self.bench.description.notice >= NOTICE_2 else CS

    def begin(self, gap_ns: int) -> int:
        """Send the mode command, with this gap after it. Return the time at which T would be 0."""
        self.bench.step(self.command, NR if RT.of(self.command.command) == BROADCAST else CS, gap_ns=gap_ns)
        return self.bench.next_start_ns - gap_ns

    def is_ready_at(self, time_ns: int) -> bool:
        """Send the probe, for which T is this time."""
        responses = [self.ready] if time_ns >= self.limit_ns else [CS, NR]
        return self.bench.step(self.probe, *responses).is_ready

    def is_ready_after(self, gap_ns: int, rest_ns: int) -> bool:
        """Run the two steps with this T. A terminal that is not ready is then left alone until `rest_ns`."""
        is_ready = False
        with self.bench.sequence(self.case, f"T = {duration_text(gap_ns)}"):
            zero_ns = self.begin(gap_ns)
            is_ready = self.is_ready_at(gap_ns)
            if not is_ready:
                self.bench.wait_until(zero_ns + rest_ns)
        return is_ready

    def least_ready(self, gaps_ns: Iterable[int], known_ns: int) -> int:
        """The least of these times at which the terminal is ready, or else the one that is known."""
        return min([known_ns, *(gap_ns for gap_ns in gaps_ns if self.is_ready_after(gap_ns, self.limit_ns))])


def _falling(start_ns: int, end_ns: int, step_ns: int) -> list[int]:
    return [*range(start_ns, end_ns, -step_ns), end_ns]


def _recovery_time_ns(trial: _Trial) -> int:
    """Find TR, and note it."""
    if trial.bench.is_quick:
        time_ns = _search(trial)
    elif trial.limit_ns == RESET_NS:
        time_ns = trial.least_ready(_falling(RESET_NS, MIN_GAP_NS, _FINE_NS), RESET_NS)
    else:
        time_ns = trial.least_ready(_falling(trial.limit_ns, MIN_GAP_NS, _COARSE_NS), trial.limit_ns)
        time_ns = trial.least_ready(
            _falling(time_ns, max(time_ns - _COARSE_NS, MIN_GAP_NS), _FINE_NS), time_ns
        )
    if time_ns < trial.limit_ns or not trial.bench.has_failed:
        trial.bench.note(f"with {trial.case}, it is ready after {duration_text(time_ns)}")
    return time_ns


def _search(trial: _Trial) -> int:
    """A time at which the terminal is ready, close to the least. It waits little longer than the terminal needs."""
    bench = trial.bench
    early_ns, ready_ns = 0, trial.limit_ns
    with bench.sequence(trial.case, "T doubling"):
        time_ns = MIN_GAP_NS
        zero_ns = trial.begin(time_ns)
        while not trial.is_ready_at(time_ns) and time_ns < trial.limit_ns:
            early_ns = time_ns
            bench.wait_until(zero_ns + min(2 * time_ns, trial.limit_ns))
            time_ns = bench.next_start_ns - zero_ns
        ready_ns = min(time_ns, trial.limit_ns)
    # A command may end a self-test (30.4.4), so the time counts only if it holds with no command before it.
    if early_ns and ready_ns < trial.limit_ns and not trial.is_ready_after(ready_ns, trial.limit_ns):
        return trial.limit_ns
    for _ in range(_QUICK_SEARCH_NS // ready_ns):
        if ready_ns - early_ns <= _FINE_NS:
            break
        middle_ns = (early_ns + ready_ns) // 2 // MICROSECOND * MICROSECOND
        if trial.is_ready_after(middle_ns, ready_ns):
            ready_ns = middle_ns
        else:
            early_ns = middle_ns
    return ready_ns


def _try_too_soon(trial: _Trial, recovery_ns: int) -> None:
    """A command that comes just before the terminal is ready must not spoil the next."""
    bench = trial.bench
    leads_ns = bench.choose(_EARLY_NS, _EARLY_NS[-1:])
    for gap_ns in sorted({max(recovery_ns - lead_ns, MIN_GAP_NS) for lead_ns in leads_ns}):
        with bench.sequence(trial.case, f"a receive command at T = {duration_text(gap_ns)}"):
            trial.begin(gap_ns)
            bench.step(bench.make.receive(), CS, NR, gap_ns=MIN_GAP_NS)
            bench.step(bench.make.valid(), trial.ready)


def _try_ending_shutdown(trial: _Trial, gap_ns: int) -> None:
    """A reset turns on a transmitter that was shut down."""
    bench = trial.bench
    if modes.TRANSMITTER_SHUTDOWN not in bench.description.mode_codes:
        bench.leave_out_steps(modes.TRANSMITTER_SHUTDOWN)
        return
    other = bench.make.valid().on_other_bus()
    with bench.sequence(trial.case, "after transmitter shutdown"):
        bench.step(bench.make.mode(modes.TRANSMITTER_SHUTDOWN), CS)
        bench.step(other, NR)
        trial.begin(gap_ns)
        bench.step(other, CS)


def reset(bench: Bench) -> None:
    """5.2.1.5.3."""
    for subaddress in bench.each_mode_subaddress():
        trial = _Trial(bench, subaddress, bench.make.mode(modes.RESET), bench.make.valid(), RESET_NS)
        recovery_ns = _recovery_time_ns(trial)
        _try_ending_shutdown(trial, recovery_ns)
        _try_too_soon(trial, recovery_ns)
    if bench.is_quick and recovery_ns < RESET_NS:
        trial.is_ready_after(RESET_NS, RESET_NS)


def self_test(rt: int | None, bench: Bench) -> None:
    """5.2.2.1.3, and with the broadcast address 5.2.2.4.3."""
    for subaddress in bench.each_mode_subaddress(shared=True):
        command = bench.make.mode(modes.INITIATE_SELF_TEST, rt)
        trial = _Trial(bench, subaddress, command, bench.make.valid(), SELF_TEST_NS)
        _try_too_soon(trial, _recovery_time_ns(trial))


def broadcast_reset(bench: Bench) -> None:
    """5.2.2.4.7."""
    for subaddress in bench.each_mode_subaddress(shared=True):
        trial = _Trial(
            bench, subaddress, bench.make.mode(modes.RESET, BROADCAST), bench.make.transmit(), RESET_NS
        )
        if not bench.is_quick:
            coarse_ns = range(_LONGEST_AFTER_BROADCAST_NS, RESET_NS, -_COARSE_NS)
            fine_ns = range(coarse_ns[-1] - _FINE_NS, RESET_NS, -_FINE_NS)
            for gap_ns in (*coarse_ns, *fine_ns):
                _try_with_extra_command(trial, gap_ns)
        recovery_ns = _recovery_time_ns(trial)
        _try_ending_shutdown(trial, bench.choose(RESET_NS, recovery_ns))


def _try_with_extra_command(trial: _Trial, gap_ns: int) -> None:
    bench = trial.bench
    with bench.sequence(trial.case, f"T = {duration_text(gap_ns)}"):
        zero_ns = trial.begin(_EXTRA_COMMAND_NS)
        bench.step(bench.make.valid(), CS, NR)
        bench.wait_until(zero_ns + gap_ns)
        trial.is_ready_at(gap_ns)
