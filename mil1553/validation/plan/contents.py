"""The paragraphs of 5.2 in order: each with its title, its steps, and what it needs of the terminal."""

from collections.abc import Sequence
from functools import partial

from mil1553.errors import Error
from mil1553.protocol import mode_codes as modes
from mil1553.protocol.words import BROADCAST
from mil1553.sim.devices import hooks
from mil1553.validation.description import NOTICE_2
from mil1553.validation.plan import (
    address,
    broadcast,
    command_words,
    gaps,
    mode_commands,
    recovery,
    rt_to_rt,
    status_bits,
    superseding,
)
from mil1553.validation.plan import error_injection as errors
from mil1553.validation.plan.needs import Test

_SHUTDOWN = (modes.TRANSMITTER_SHUTDOWN, modes.OVERRIDE_SHUTDOWN)
_SELECTED_SHUTDOWN = (modes.SELECTED_SHUTDOWN, modes.OVERRIDE_SELECTED_SHUTDOWN)
_INHIBIT = (modes.INHIBIT_FLAG, modes.OVERRIDE_INHIBIT_FLAG)
_Notice2Test = partial(Test, since_notice=NOTICE_2)
_BroadcastTest = partial(Test, broadcast=True)


def _word_errors(
    number: str,
    title: str,
    in_transmit: Sequence[errors.WordError],
    in_receive: Sequence[errors.WordError],
    in_data: Sequence[errors.WordError],
) -> list[Test]:
    return [
        Test(f"{number}.1", f"{title}: transmit command word", partial(errors.transmit_command, in_transmit)),
        Test(f"{number}.2", f"{title}: receive command word", partial(errors.receive_command, in_receive)),
        Test(f"{number}.3", f"{title}: receive data words", partial(errors.data_words, in_data)),
    ]


def _plain_mode(number: str, code: int) -> Test:
    return Test(number, modes.MODE_CODES[code].title, partial(mode_commands.plain, code), modes=[code])


def _broadcast_synchronize(number: str, code: int) -> Test:
    title = f"Broadcast {modes.MODE_CODES[code].title.lower()}"
    return _BroadcastTest(number, title, partial(broadcast.synchronize, code), modes=[code])


TESTS = (
    Test("5.2.1.1.1", "Response to command words", command_words.alone),
    Test("5.2.1.1.2", "Response to command words in RT to RT", command_words.in_rt_to_rt),
    Test("5.2.1.2.1", "Minimum intermessage gap", gaps.minimum_gap),
    Test("5.2.1.2.2", "Transmission rate", gaps.rate),
    *_word_errors("5.2.1.3.1", "Parity", errors.PARITY, errors.PARITY, errors.PARITY),
    *_word_errors(
        "5.2.1.3.2", "Word length", errors.SHORT, errors.SHORT + errors.LONG, errors.SHORT + errors.LONG
    ),
    *_word_errors("5.2.1.3.3", "Bi-phase encoding", errors.BI_PHASE, errors.BI_PHASE, errors.BI_PHASE),
    *_word_errors(
        "5.2.1.3.4", "Sync encoding", errors.TRANSMIT_SYNCS, errors.RECEIVE_SYNCS, errors.DATA_SYNCS
    ),
    Test("5.2.1.3.5.1", "Message length: transmit command", errors.transmit_length),
    Test("5.2.1.3.5.2", "Message length: receive command", errors.receive_length),
    Test("5.2.1.3.5.3", "Message length: mode commands", errors.mode_length),
    Test("5.2.1.3.5.4", "Message length: RT to RT", errors.rt_to_rt_length),
    Test("5.2.1.3.6", "Contiguous data", partial(errors.data_words, errors.GAP)),
    Test("5.2.1.3.7", "Terminal fail-safe", errors.fail_safe, hook=hooks.BABBLE),
    Test("5.2.1.4", "Superseding commands", superseding.on_one_bus),
    Test("5.2.1.4.1", "Superseding commands in RT to RT", superseding.in_rt_to_rt),
    _Notice2Test(
        "5.2.1.5.1", "Transmit status word", mode_commands.transmit_status, modes=[modes.TRANSMIT_STATUS_WORD]
    ),
    _Notice2Test(
        "5.2.1.5.2",
        "Transmitter shutdown and override",
        partial(mode_commands.shutdown, *_SHUTDOWN),
        modes=_SHUTDOWN,
    ),
    _Notice2Test("5.2.1.5.3", "Reset remote terminal", recovery.reset, modes=[modes.RESET]),
    _Notice2Test("5.2.1.6", "Data wrap-around", gaps.wrap_around),
    _Notice2Test("5.2.1.7.1", "RT to RT time-out", rt_to_rt.time_out, has_setting=False),
    _Notice2Test("5.2.1.7.2", "RT to RT format errors", rt_to_rt.format_errors, has_setting=False),
    _Notice2Test("5.2.1.7.3", "RT to RT sender's address", rt_to_rt.senders_address, has_setting=False),
    Test("5.2.1.8", "Bus switching", superseding.bus_switching, since_notice=1, has_setting=False),
    _Notice2Test("5.2.1.9", "Unique address", address.unique_address),
    Test("5.2.2.1.1", "Dynamic bus control", mode_commands.bus_control, modes=[modes.DYNAMIC_BUS_CONTROL]),
    _plain_mode("5.2.2.1.2.1", modes.SYNCHRONIZE),
    _plain_mode("5.2.2.1.2.2", modes.SYNCHRONIZE_WITH_DATA),
    Test(
        "5.2.2.1.3", "Initiate self-test", partial(recovery.self_test, None), modes=[modes.INITIATE_SELF_TEST]
    ),
    _plain_mode("5.2.2.1.4", modes.TRANSMIT_BIT_WORD),
    Test(
        "5.2.2.1.5",
        "Selected shutdown and override",
        partial(mode_commands.shutdown, *_SELECTED_SHUTDOWN),
        modes=_SELECTED_SHUTDOWN,
    ),
    Test(
        "5.2.2.1.6",
        "Terminal flag inhibit and override",
        mode_commands.inhibit_flag,
        modes=_INHIBIT,
        hook=hooks.TERMINAL_FLAG,
    ),
    _plain_mode("5.2.2.1.7", modes.TRANSMIT_VECTOR_WORD),
    Test(
        "5.2.2.1.8",
        "Transmit last command",
        mode_commands.last_command,
        modes=[modes.TRANSMIT_LAST_COMMAND, modes.TRANSMIT_STATUS_WORD],
    ),
    Test("5.2.2.2.1", "Service request bit", status_bits.service_request, hook=hooks.SERVICE_REQUEST),
    _BroadcastTest("5.2.2.2.2", "Broadcast command received bit", status_bits.broadcast_received),
    Test("5.2.2.2.3", "Busy bit", status_bits.busy, hook=hooks.BUSY),
    Test("5.2.2.2.4", "Subsystem flag bit", status_bits.subsystem_flag, hook=hooks.SUBSYSTEM_FLAG),
    Test("5.2.2.2.5", "Terminal flag bit", status_bits.terminal_flag, hook=hooks.TERMINAL_FLAG),
    Test("5.2.2.3", "Illegal commands", status_bits.illegal_commands),
    _broadcast_synchronize("5.2.2.4.1", modes.SYNCHRONIZE),
    _broadcast_synchronize("5.2.2.4.2", modes.SYNCHRONIZE_WITH_DATA),
    _BroadcastTest(
        "5.2.2.4.3",
        "Broadcast self-test",
        partial(recovery.self_test, BROADCAST),
        modes=[modes.INITIATE_SELF_TEST],
    ),
    _BroadcastTest(
        "5.2.2.4.4",
        "Broadcast shutdown and override",
        partial(broadcast.shutdown, *_SHUTDOWN),
        modes=_SHUTDOWN,
    ),
    _BroadcastTest(
        "5.2.2.4.5",
        "Broadcast selected shutdown and override",
        partial(broadcast.shutdown, *_SELECTED_SHUTDOWN),
        modes=_SELECTED_SHUTDOWN,
    ),
    _BroadcastTest(
        "5.2.2.4.6",
        "Broadcast flag inhibit and override",
        broadcast.inhibit_flag,
        modes=_INHIBIT,
        hook=hooks.TERMINAL_FLAG,
    ),
    _BroadcastTest("5.2.2.4.7", "Broadcast reset", recovery.broadcast_reset, modes=[modes.RESET]),
    _BroadcastTest(
        "5.2.2.4.8", "Broadcast dynamic bus control", broadcast.bus_control, modes=[modes.DYNAMIC_BUS_CONTROL]
    ),
    _BroadcastTest("5.2.2.5.1.1", "Broadcast parity: command word", broadcast.command_parity),
    _BroadcastTest("5.2.2.5.1.2", "Broadcast parity: data words", broadcast.data_parity),
    _BroadcastTest("5.2.2.5.2", "Broadcast message length", broadcast.message_length),
)


def selected(prefixes: Sequence[str]) -> list[Test]:
    """The tests whose numbers are these, or lie under them. With no numbers, all."""
    for prefix in prefixes:
        if not any(test.is_under(prefix) for test in TESTS):
            raise Error(
                f"the plan has no paragraph {prefix[:40]!r}; its protocol tests run from {TESTS[0].number} "
                f"to {TESTS[-1].number}"
            )
    return [test for test in TESTS if not prefixes or any(map(test.is_under, prefixes))]
