"""The built-in terminal with the hooks of `devices.hooks`. Only a test uses it, so no other bus pays for them."""

from collections.abc import Mapping
from dataclasses import replace

from mil1553.bus.wire import Burst
from mil1553.protocol.timing import FAIL_SAFE_NS, WORD_NS
from mil1553.protocol.words import STATUS
from mil1553.sim.devices.hooks import ADDRESS, ADDRESS_PARITY_FAULT, BABBLE, STATUS_HOOKS
from mil1553.sim.machine.engine import Machine
from mil1553.sim.machine.registers import TERMINAL_FLAG, Registers
from mil1553.sim.terminal import Terminal


class HookedMachine(Machine):
    """A Machine that obeys the values in `hooks`, which its owner may change at any time.

    It reads its address pins only as it powers up, which is when it is made.
    """

    def __init__(self, terminal: Terminal, hooks: Mapping[str, int]) -> None:
        terminal = replace(terminal, rt=hooks.get(ADDRESS, terminal.rt))
        super().__init__(terminal)
        self._registers = _ForcedRegisters(terminal, hooks)
        self._hooks = hooks
        self._has_valid_address = not hooks.get(ADDRESS_PARITY_FAULT)

    def hear(self, burst: Burst) -> Burst | None:
        if not self._has_valid_address:
            return None  # 30.3
        answer = super().hear(burst)
        if answer and self._hooks.get(BABBLE):
            answer.words += [0] * (FAIL_SAFE_NS // WORD_NS - len(answer.words))  # 4.4.1.3
        return answer


class _ForcedRegisters(Registers):
    """Registers whose status bits may be forced, beside those that the subsystem sets."""

    def __init__(self, terminal: Terminal, hooks: Mapping[str, int]) -> None:
        super().__init__(terminal)
        self._hooks = hooks

    def conditions(self, time_ns: int) -> int:
        forced = sum(STATUS[name].mask for name in STATUS_HOOKS if self._hooks.get(name))
        if self.is_flag_inhibited:
            forced &= ~TERMINAL_FLAG
        return super().conditions(time_ns) | forced
