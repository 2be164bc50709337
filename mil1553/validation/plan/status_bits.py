"""5.2.2.2 and 5.2.2.3: the optional bits of the status word, and message error for an illegal command."""

from itertools import product

from mil1553.protocol.mode_codes import MODE_CODES
from mil1553.protocol.words import BROADCAST, command_word
from mil1553.sim.devices import hooks
from mil1553.validation.bench import Bench
from mil1553.validation.criteria import BCR, BUSY, CS, ME, NOT_BUSY, NR, SERVICE_REQUEST, SF, SRB, TF
from mil1553.validation.description import DATA_SUBADDRESSES, RECEIVE, TRANSMIT, WORD_COUNTS
from mil1553.validation.plan.error_injection import PARITY, gap_after, in_command, in_data
from mil1553.validation.stimuli import NotRun, Stimulus


def service_request(bench: Bench) -> None:
    """5.2.2.2.1."""
    receive = bench.make.receive()
    with bench.sequence():
        bench.step(receive, CS.without(SERVICE_REQUEST))
        bench.set_hook(hooks.SERVICE_REQUEST, 1)
        bench.step(receive, SRB)
        bench.step(receive, SRB)
        bench.set_hook(hooks.SERVICE_REQUEST, 0)
        bench.step(receive, CS.without(SERVICE_REQUEST))


def broadcast_received(bench: Bench) -> None:
    """5.2.2.2.2."""
    broadcast, valid = bench.make.receive(rt=BROADCAST), bench.make.valid()
    with bench.sequence():
        bench.step(broadcast, NR)
        bench.ask_last_command((BCR, broadcast))
        bench.step(valid, CS)
        bench.step(broadcast, NR)
        bench.step(valid, CS)


def busy(bench: Bench) -> None:
    """5.2.2.2.3."""
    for name, message in (("transmit", bench.make.transmit()), ("receive", bench.make.receive())):
        with bench.sequence(name):
            bench.set_hook(hooks.BUSY, 1)
            bench.step(message, BUSY)
            bench.set_hook(hooks.BUSY, 0)
            bench.step(message, NOT_BUSY)


def subsystem_flag(bench: Bench) -> None:
    """5.2.2.2.4."""
    transmit = bench.make.transmit()
    with bench.sequence():
        bench.set_hook(hooks.SUBSYSTEM_FLAG, 1)
        bench.step(transmit, SF)
        bench.set_hook(hooks.SUBSYSTEM_FLAG, 0)
        bench.step(transmit, CS)
        bench.step(transmit, CS)


def terminal_flag(bench: Bench) -> None:
    """5.2.2.2.5."""
    receive, transmit = bench.make.receive(), bench.make.transmit()
    with bench.sequence():
        bench.set_hook(hooks.TERMINAL_FLAG, 1)
        bench.step(receive, TF)
        bench.set_hook(hooks.TERMINAL_FLAG, 0)
        bench.step(transmit, CS, TF)
        bench.step(transmit, CS)


def illegal_commands(bench: Bench) -> None:
    """5.2.2.3."""
    if not bench.description.terminal.detects_illegal:
        raise NotRun("the terminal does not detect illegal commands")
    legal = bench.make.transmit()
    receive, transmit = _illegal(bench, RECEIVE), _illegal(bench, TRANSMIT)
    faulty = in_data(receive, PARITY[0], 1)
    with bench.sequence():
        for message, response in ((receive, ME), (faulty, NR), (transmit, ME)):
            bench.step(message, response, gap_ns=gap_after(message))
            bench.ask_status(ME)
            bench.step(legal, CS)
        bench.step(in_command(transmit, *PARITY), NR)
        bench.ask_last_command((CS, legal))


def _illegal(bench: Bench, tr: int) -> Stimulus:
    """The shortest illegal transfer. Where all are legal, a reserved mode command with a data word stands in."""
    make = bench.make
    for count, sa in product(WORD_COUNTS, DATA_SUBADDRESSES):
        if (tr, sa, count) not in bench.description.transfers:
            return make.command(command_word(make.rt, tr, sa, count))
    code = next(mode.code for mode in MODE_CODES if mode.reserved and mode.has_data)
    return make.command(command_word(make.rt, tr, make.mode_subaddress, code))
