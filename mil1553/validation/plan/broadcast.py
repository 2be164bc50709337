"""5.2.2.4 and 5.2.2.5: broadcast mode commands, and errors in broadcasts. Reset and self-test are in `recovery`."""

from mil1553.protocol import mode_codes as modes
from mil1553.protocol.words import BROADCAST
from mil1553.sim.devices import hooks
from mil1553.validation.bench import Bench
from mil1553.validation.criteria import (
    BCR,
    BROADCAST_RECEIVED,
    CS,
    ME,
    MESSAGE_ERROR,
    NR,
    TERMINAL_FLAG,
    TF,
    Response,
)
from mil1553.validation.plan.error_injection import (
    PARITY,
    gap_after,
    in_command,
    with_data_errors,
    with_wrong_counts,
)
from mil1553.validation.stimuli import Stimulus


def _broadcast(bench: Bench, message: Stimulus, status: Response = BCR) -> None:
    """Two steps: a broadcast, and transmit last command to see that it was taken."""
    bench.step(message, NR)
    bench.ask_last_command((status, message))


def synchronize(code: int, bench: Bench) -> None:
    """5.2.2.4.1 and 5.2.2.4.2."""
    for subaddress in bench.each_mode_subaddress():
        receive = bench.make.receive()
        with bench.sequence(subaddress):
            bench.step(receive, CS)
            _broadcast(bench, bench.make.mode(code, BROADCAST))


def shutdown(shut_down: int, override: int, bench: Bench) -> None:
    """5.2.2.4.4 and 5.2.2.4.5."""
    make = bench.make
    for subaddress in bench.each_mode_subaddress():
        valid = make.valid()
        other = valid.on_other_bus()
        with bench.sequence(subaddress):
            bench.step(valid, CS)
            bench.step(other, CS)
            _broadcast(bench, make.mode(shut_down, BROADCAST))
            bench.step(other, NR)
            bench.step(valid, CS)
            bench.step(make.mode(override, BROADCAST).on_other_bus(), NR)
            bench.step(other, NR)
            _broadcast(bench, make.mode(override, BROADCAST))
            bench.step(other, CS)
            bench.step(valid, CS)
            if shut_down == modes.SELECTED_SHUTDOWN:
                _broadcast(bench, make.mode(shut_down, BROADCAST, selected_bus=make.bus))
                bench.step(other, CS)
                bench.step(valid, CS)


def inhibit_flag(bench: Bench) -> None:
    """5.2.2.4.6."""
    make = bench.make
    for subaddress in bench.each_mode_subaddress():
        receive = make.receive()
        with bench.sequence(subaddress):
            bench.step(receive, CS)
            bench.set_hook(hooks.TERMINAL_FLAG, 1)
            bench.step(receive, TF)
            _broadcast(bench, make.mode(modes.INHIBIT_FLAG, BROADCAST), BCR.allowing(TERMINAL_FLAG))
            bench.step(receive, CS)
            _broadcast(bench, make.mode(modes.OVERRIDE_INHIBIT_FLAG, BROADCAST), BCR.allowing(TERMINAL_FLAG))
            bench.step(receive, TF)
            bench.set_hook(hooks.TERMINAL_FLAG, 0)
            bench.step(receive, CS)


def bus_control(bench: Bench) -> None:
    """5.2.2.4.8."""
    for subaddress in bench.each_mode_subaddress():
        with bench.sequence(subaddress):
            bench.step(bench.make.mode(modes.DYNAMIC_BUS_CONTROL, BROADCAST), NR)
            bench.ask_status(BCR.allowing(MESSAGE_ERROR))


def command_parity(bench: Bench) -> None:
    """5.2.2.5.1.1."""
    _try_faulty(bench, in_command(bench.make.receive(bench.word_count, BROADCAST), *PARITY), is_taken=False)


def data_parity(bench: Bench) -> None:
    """5.2.2.5.1.2."""
    for faulty in bench.share(list(with_data_errors(bench, PARITY, BROADCAST))):
        _try_faulty(bench, faulty, is_taken=True)


def message_length(bench: Bench) -> None:
    """5.2.2.5.2."""
    for faulty in bench.share(list(with_wrong_counts(bench, BROADCAST))):
        _try_faulty(bench, faulty, is_taken=True)


def _try_faulty(bench: Bench, faulty: Stimulus, is_taken: bool) -> None:
    """The six steps of 5.2.2.5. `is_taken` says whether the faulty message has a valid command word."""
    receive = bench.make.receive()
    with bench.sequence(faulty.remark):
        _broadcast(bench, bench.make.receive(rt=BROADCAST))
        bench.step(receive, CS)
        bench.step(faulty, NR, gap_ns=gap_after(faulty))
        bench.ask_last_command((ME.allowing(BROADCAST_RECEIVED), faulty) if is_taken else (CS, receive))
        bench.step(receive, CS)
