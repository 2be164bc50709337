"""The list of rules that a capture can break, and the tests of those that need only a message's commands.

analysis/check/ tests the other rules. dissectors/src/command_rules.lua follows `broken_by`.
"""

from collections.abc import Iterator
from typing import NamedTuple

from mil1553.protocol import mode_codes as modes
from mil1553.protocol.editions import Command
from mil1553.protocol.formats import INVALID, format_name

ERROR, WARNING, NOTE = SEVERITIES = ("error", "warning", "note")
TERMINAL, CONTROLLER, MONITOR, UNKNOWN = "terminal", "controller", "monitor", "unknown"
PROFILES = ("1553A", "1553B", "notice1", "notice2")
INVALID_COMMAND_PARAGRAPH = "4.4.3.3"  # `answered_invalid` cites this where the command itself was invalid
_NOTICE_1_FORBIDS = (
    modes.DYNAMIC_BUS_CONTROL,
    modes.INHIBIT_FLAG,
    modes.OVERRIDE_INHIBIT_FLAG,
    modes.SELECTED_SHUTDOWN,
    modes.OVERRIDE_SELECTED_SHUTDOWN,
)


class Rule(NamedTuple):
    """A rule that `check` and the dissector report by name, and who is to blame when it is broken."""

    name: str
    severity: str
    culprit: str  # TERMINAL stands for whoever sent the words, which may be the controller
    paragraph: str
    title: str

    def severity_under(self, profile: str) -> str:
        return ERROR if profile == "notice2" and self in _NOTICE_2_RULES else self.severity


def _rules(severity: str, culprit: str, *rows: tuple[str, str, str]) -> list[Rule]:
    return [Rule(name, severity, culprit, paragraph, title) for name, paragraph, title in rows]


# Only Notice 2 makes these errors: a terminal that breaks them may still conform to plain 1553B. That holds for
# `invalid_data_used` too, since only 30.7 says that what a subaddress transmits is what it received.
_NOTICE_2_RULES = _rules(
    WARNING,
    TERMINAL,
    ("slow_reset", "30.4.3", "Still busy more than 5 ms after a reset"),
    ("slow_self_test", "30.4.4", "Still busy more than 100 ms after the start of a self test"),
    ("required_mode", "30.4.2.1", "Refused a mode code that Notice 2 requires"),
    ("invalid_data_used", "4.4.3.6", "Data of an invalid message came back on wrap-around"),
    ("late_data_accepted", "30.9", "Accepted RT-to-RT data that came after more than 60 µs"),
)
_RULES = [
    *_rules(
        ERROR,
        TERMINAL,
        ("dead_terminal", "4.4.3.1", "Dead terminal: it never answers"),
        ("no_response", "4.3.3.8", "No response to a valid message"),
        ("late_response", "4.3.3.8", "Response time too long"),
        ("early_response", "4.3.3.8", "Response time too short"),
        ("wrong_bus", "4.6.3.1", "Response on the other bus"),
        ("too_few_words", "4.3.3.5.1.5", "Too few data words"),
        ("too_many_words", "4.3.3.5.1.5", "Too many data words"),
        ("babble", "4.4.1.3", "Babbling: a transmission longer than any message"),
        ("parity", "4.4.1.1", "Parity error"),
        ("inverted_sync", "4.4.1.1", "Wrong sync"),
        ("manchester", "4.4.1.1", "Manchester error"),
        ("bit_count", "4.4.1.1", "Wrong number of bits"),
        ("gap", "4.4.1.2", "Gap inside a transmission"),
        ("invalid_word", "4.4.1.1", "Invalid word"),
        ("answered_invalid", "4.4.3.6", "Answered a message that was invalid"),
        ("message_error_missed", "4.4.3.6", "No message error bit after invalid data"),
        ("status_address", "4.3.3.5.3.2", "Wrong address in the status word"),
        ("instrumentation_bit", "4.3.3.5.3.4", "Instrumentation bit set"),
        ("reserved_bits", "4.3.3.5.3.6", "Reserved status bits set"),
        ("broadcast_bit", "4.3.3.5.3.7", "Broadcast-received bit set without a broadcast"),
        ("bus_control_bit", "4.3.3.5.3.10", "Bus control accepted without an offer"),
        ("data_after_busy", "4.3.3.5.3.8", "Data after a busy status"),
        ("data_after_error", "4.4.3.4", "Data after a status with message error"),
        ("answered_broadcast", "4.3.3.6.7", "Status word after a broadcast"),
        (
            "last_status",
            "4.3.3.5.1.7.3",
            "Transmit status word does not repeat the message error or broadcast bit",
        ),
        ("last_command", "4.3.3.5.1.7.13", "Transmit last command gives another command"),
        ("shut_down", "4.3.3.5.1.7.5", "Reply from a transmitter that was shut down"),
        ("bad_checksum_word", "4.3.3.5.2.2", "Wrong checksum word"),
        ("out_of_limits", "4.3.3.5.2.2", "Value beyond the ICD's limits"),
        ("wrap_around", "30.7", "Wrap-around data differs from what was sent"),
    ),
    *_rules(
        ERROR,
        CONTROLLER,
        ("message_gap", "4.3.3.7", "Gap between messages too short"),
        ("reserved_mode", "4.3.3.5.1.7", "Reserved mode code"),
        ("mode_direction", "4.3.3.5.1.7", "Mode code with the wrong T/R bit"),
        ("mode_broadcast", "4.3.3.5.1.7", "Mode code that may not be broadcast"),
        ("broadcast_transmit", "4.3.3.6.7", "Broadcast transmit command"),
        (
            "rt_rt_commands",
            "4.3.3.6.3",
            "RT-to-RT commands that are not receive, then transmit by another terminal",
        ),
        ("rt_rt_count", "4.3.3.6.3", "RT-to-RT commands with different word counts"),
        ("illegal_command", "4.4.3.4", "Command that is not listed as legal for its terminal"),
        ("notice1_broadcast", "MIL-HDBK-1553A 50.4.4.1", "Broadcast, which Notice 1 forbids"),
        ("notice1_mode", "MIL-HDBK-1553A 50.4.4.1", "Mode code that Notice 1 forbids"),
        ("notice2_broadcast", "30.6", "Broadcast of data, which Notice 2 forbids"),
        ("missing", "4.4.2", "Message that never comes"),
        ("off_rate", "4.4.2", "Message off its stated rate"),
    ),
    *_rules(
        ERROR,
        UNKNOWN,
        ("collision", "4.3.3.5.1.2", "Two transmitters at once, as from two terminals at one address"),
    ),
    *_NOTICE_2_RULES,
    *_rules(
        WARNING,
        TERMINAL,
        ("message_error", "4.3.3.5.3.3", "Reports a message error"),
        ("subsystem_flag", "4.3.3.5.3.9", "Reports a subsystem fault"),
        ("terminal_flag", "4.3.3.5.3.11", "Reports a terminal fault"),
        (
            "flag_not_inhibited",
            "4.3.3.5.1.7.7",
            "Terminal flag set although inhibited; the terminal may lack that mode code",
        ),
        ("status_changed", "4.3.3.5.1.7.3", "Transmit status word changes the other status bits"),
        (
            "broadcast_missed",
            "4.3.3.5.3.7",
            "No broadcast-received bit after a broadcast; the terminal may not take broadcasts",
        ),
    ),
    *_rules(
        WARNING,
        CONTROLLER,
        ("short_time_out", "4.3.3.9", "Next command before the time-out had expired"),
        ("both_buses", "4.6.3.1", "Both buses active at once"),
        ("stopped", "4.4.2", "Periodic message that stops for good"),
        ("dropout", "4.4.2", "Gap in a periodic message"),
    ),
    *_rules(WARNING, TERMINAL, ("frozen", "4.3.3.5.2.2", "Data that stop changing")),
    *_rules(WARNING, UNKNOWN, ("stray_words", "4.3.3.6", "Words with no command")),
    *_rules(
        WARNING,
        MONITOR,
        ("monitor_stub", "4.4.1.1", "Invalid words that the terminals accepted: suspect the monitor's stub"),
        ("status_as_command", "4.4.4", "Status word recorded as a command"),
        ("doubled_command", "4.4.4", "Command recorded twice"),
        ("false_time_out", "4.3.3.9", "Time-out recorded although the answer came in time"),
        ("rt_rt_flag", "4.3.3.6.3", "RT-to-RT flag that the words contradict"),
        ("overlap", "4.4.4", "Time stamps that make messages overlap"),
        ("unexplained_flag", "4.4.4", "Error flag that the words do not explain"),
    ),
    *_rules(
        NOTE,
        TERMINAL,
        ("busy", "4.3.3.5.3.8", "Reports busy"),
        ("service_request", "4.3.3.5.3.5", "Requests service"),
    ),
    *_rules(NOTE, CONTROLLER, ("superseded", "4.4.3.2", "Message broken off by a superseding command")),
    *_rules(NOTE, MONITOR, ("damaged_recording", "4.4.4", "Not checked: damaged in the recording")),
]
RULES = {rule.name: rule for rule in _RULES}


def broken_by(commands: tuple[Command, ...], profile: str) -> list[str]:
    """The names of the rules that a message's command, or pair of commands, breaks under a profile."""
    first = commands[0]
    has_format = format_name(*commands) != INVALID
    broken = []
    if len(commands) == 2:
        if not has_format or first.rt == commands[1].rt:
            broken.append("rt_rt_commands")
        elif first.data_words != commands[1].data_words:
            broken.append("rt_rt_count")
    elif first.mode is None:
        if not has_format:
            broken.append("broadcast_transmit")
    elif first.mode_is_assigned:
        broken += _broken_by_mode(first, modes.MODE_CODES[first.mode], has_format, profile)
    if first.broadcast and profile == "notice1":
        broken.append("notice1_broadcast")
    if first.broadcast and profile == "notice2" and first.mode is None:
        broken.append("notice2_broadcast")
    return broken


def _broken_by_mode(command: Command, code: modes.ModeCode, has_format: bool, profile: str) -> Iterator[str]:
    """The rules that a mode command breaks, given its row of table I."""
    if code.reserved:
        yield "reserved_mode"
    if code.tr not in (None, command.tr):
        yield "mode_direction"
    if command.broadcast and (code.broadcast is False or not has_format):
        yield "mode_broadcast"
    if profile == "notice1" and code.code in _NOTICE_1_FORBIDS:
        yield "notice1_mode"


def profile_named(text: str) -> str:
    """The profile that a user's spelling means: 'Notice 2' is 'notice2', and 1553C is the same as 1553B."""
    spelling = "".join(filter(str.isalnum, text.lower())).removeprefix("milstd").replace("1553c", "1553b")
    for profile in PROFILES:
        if spelling in (profile.lower(), f"1553b{profile}", profile.lower().removeprefix("1553")):
            return profile
    raise ValueError(f"{text[:40]!r} is not a profile; they are {', '.join(PROFILES)}")
