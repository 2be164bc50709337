"""5.2.1.5 and 5.2.2.1: the mode commands, but for reset and self-test, which are in `recovery`."""

from mil1553.protocol import mode_codes as modes
from mil1553.sim.devices.hooks import TERMINAL_FLAG
from mil1553.validation.bench import Bench
from mil1553.validation.criteria import CS, DBA, ME, NR, TF
from mil1553.validation.plan.error_injection import PARITY, gap_after, in_data


def transmit_status(bench: Bench) -> None:
    """5.2.1.5.1."""
    make = bench.make
    for subaddress in bench.each_mode_subaddress():
        valid, status = make.valid(), make.mode(modes.TRANSMIT_STATUS_WORD)
        faulty = in_data(make.receive(), PARITY[0], 1)
        with bench.sequence(subaddress):
            bench.step(valid, CS)
            bench.step(status, CS)
            bench.step(valid.on_other_bus(), CS)
            bench.step(status.on_other_bus(), CS)
            bench.step(faulty, NR, gap_ns=gap_after(faulty))
            bench.step(status, ME)
            bench.step(status, ME)
            bench.step(status.on_other_bus(), ME)
            bench.step(valid, CS)
            bench.step(status, CS)
            bench.step(status.on_other_bus(), CS)


def shutdown(shut_down: int, override: int, bench: Bench) -> None:
    """5.2.1.5.2 and 5.2.2.1.5."""
    make = bench.make
    for subaddress in bench.each_mode_subaddress():
        valid = make.valid()
        other = valid.on_other_bus()
        with bench.sequence(subaddress):
            bench.step(valid, CS)
            bench.step(other, CS)
            bench.step(make.mode(shut_down), CS)
            bench.step(other, NR)
            bench.step(valid, CS)
            bench.step(make.mode(override).on_other_bus(), NR)
            bench.step(other, NR)
            bench.step(make.mode(override), CS)
            bench.step(other, CS)
            bench.step(valid, CS)
            if shut_down == modes.SELECTED_SHUTDOWN:
                bench.step(make.mode(shut_down, selected_bus=make.bus), CS)
                bench.step(other, CS)
                bench.step(valid, CS)


def bus_control(bench: Bench) -> None:
    """5.2.2.1.1."""
    for subaddress in bench.each_mode_subaddress():
        offer = bench.make.mode(modes.DYNAMIC_BUS_CONTROL)
        with bench.sequence(subaddress):
            if bench.description.terminal.accepts_bus_control:
                bench.handover_step(offer, DBA)
            else:
                bench.step(offer, CS)
        bench.cycle_power()  # it may be the controller now


def plain(code: int, bench: Bench) -> None:
    """5.2.2.1.2, 5.2.2.1.4 and 5.2.2.1.7: a mode command whose effect does not show on the bus."""
    for subaddress in bench.each_mode_subaddress():
        with bench.sequence(subaddress):
            bench.step(bench.make.mode(code), CS)


def inhibit_flag(bench: Bench) -> None:
    """5.2.2.1.6."""
    make = bench.make
    for subaddress in bench.each_mode_subaddress():
        receive = make.receive()
        with bench.sequence(subaddress):
            bench.step(receive, CS)
            bench.set_hook(TERMINAL_FLAG, 1)
            bench.step(receive, TF)
            bench.step(make.mode(modes.INHIBIT_FLAG), CS, TF)
            bench.step(receive, CS)
            bench.step(make.mode(modes.OVERRIDE_INHIBIT_FLAG), CS, TF)
            bench.step(receive, TF)
            bench.set_hook(TERMINAL_FLAG, 0)
            bench.step(receive, CS)


def last_command(bench: Bench) -> None:
    """5.2.2.1.8."""
    make = bench.make
    for subaddress in bench.each_mode_subaddress():
        faulty = in_data(make.receive(2), PARITY[0], 1)
        valid, transmit = make.valid_unlike(faulty.command), make.transmit()
        status = make.mode(modes.TRANSMIT_STATUS_WORD)
        with bench.sequence(subaddress):
            bench.step(valid, CS)
            bench.step(faulty, NR, gap_ns=gap_after(faulty))
            bench.ask_last_command((ME, faulty))
            bench.step(status, ME)
            bench.ask_last_command((ME, status))
            bench.ask_last_command((ME, status))
            bench.step(valid, CS)
            bench.ask_last_command((CS, valid))
            bench.step(transmit, CS)
            bench.ask_last_command((CS, transmit))
