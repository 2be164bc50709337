"""Bugs to plant in the built-in terminal, for the validation to find. Each is a function of pytest's monkeypatch."""

from dataclasses import replace

from mil1553.protocol.editions import read_command
from mil1553.sim.machine import mode_commands
from mil1553.sim.machine.hooked import HookedMachine

# The bits of the status word, from figure 3.
MESSAGE_ERROR, INSTRUMENTATION, SERVICE_REQUEST, RESERVED = 0x400, 0x200, 0x100, 0x020
BROADCAST_RECEIVED, BUSY, SUBSYSTEM_FLAG, BUS_CONTROL, TERMINAL_FLAG = 0x10, 0x8, 0x4, 0x2, 0x1


def around(function):
    """Have `function(hear, machine, burst)` stand between the bus and the terminal."""
    hear = HookedMachine.hear

    def plant(monkeypatch):
        def heard(machine, burst):
            return function(lambda changed: hear(machine, changed), machine, burst)

        monkeypatch.setattr(HookedMachine, "hear", heard)

    return plant


def matches(burst, **fields):
    """Whether a burst begins with a command that has these fields."""
    command = read_command(burst.words[0])
    return all(getattr(command, name) == value for name, value in fields.items())


def answers(change, **fields):
    """Change the answers to the commands that have these fields. `change` gives the answer to send."""

    def function(hear, machine, burst):
        answer = hear(burst)
        return change(answer) if answer and matches(burst, **fields) else answer

    return around(function)


def status(on=0, off=0, **fields):
    """Set and clear bits of the status word."""
    return answers(
        lambda answer: replace(answer, words=[answer.words[0] & ~off | on, *answer.words[1:]]), **fields
    )


def hears(change, **fields):
    """Change the bursts that begin with such a command, before the terminal hears them."""
    return around(lambda hear, machine, burst: hear(change(burst) if matches(burst, **fields) else burst))


def deaf(**fields):
    return around(lambda hear, machine, burst: None if matches(burst, **fields) else hear(burst))


def blind(is_missed, **fields):
    """Take a word for valid if `is_missed(index, defect)`."""

    def change(burst):
        return replace(
            burst, defects={at: each for at, each in burst.defects.items() if not is_missed(at, each)}
        )

    return hears(change, **fields)


def mode_does(code, action=lambda registers, message: None):
    """Have a mode code do this, or nothing, in place of what table I says."""
    return lambda monkeypatch: monkeypatch.setitem(mode_commands.BEFORE_STATUS, code, action)


def broadcast_is_only_noted(code):
    """Take this broadcast mode code as the last command, but do not carry it out."""

    def function(hear, machine, burst):
        if not matches(burst, broadcast=True, mode=code):
            return hear(burst)
        machine._take_command(burst, 0)
        return None

    return around(function)
