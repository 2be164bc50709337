"""5.2.1.9: the terminal takes any address, answers no other, and checks the parity of its address pins."""

from collections.abc import Sequence

from mil1553.protocol.words import BROADCAST, RT
from mil1553.sim.devices.hooks import ADDRESS, ADDRESS_PARITY_FAULT
from mil1553.validation.bench import Bench
from mil1553.validation.criteria import CS, NR

_QUICK_ADDRESSES = (0, 30, 1, 2, 4, 8, 16, 21)  # the ends, each pin alone, and a mixture


def unique_address(bench: Bench) -> None:
    """5.2.1.9. As much is run as the device's hooks allow."""
    if missing := [name for name in (ADDRESS, ADDRESS_PARITY_FAULT) if not bench.has_hook(name)]:
        bench.left_out = f"the device lacks the hook {' and the hook '.join(missing)}; the rest was run"
    addresses: Sequence[int] = [bench.make.rt]
    if bench.has_hook(ADDRESS):
        addresses = bench.share(_QUICK_ADDRESSES) if bench.is_quick else range(BROADCAST)
    for rt in addresses:
        with bench.sequence(f"address {rt}"):
            _power_up_at(bench, rt)
            bench.step(bench.make.valid(), CS)
            for other in _others(bench, rt):
                bench.step(bench.make.valid(other), NR)
        if bench.has_hook(ADDRESS_PARITY_FAULT):
            with bench.sequence(f"address {rt}, with a fault in its parity"):
                bench.set_hook(ADDRESS_PARITY_FAULT, 1)
                _power_up_at(bench, rt)
                for other in [rt, *_others(bench, rt)[: bench.choose(None, 2)]]:
                    bench.step(bench.make.valid(other), NR)


def _power_up_at(bench: Bench, rt: int) -> None:
    if bench.has_hook(ADDRESS):
        bench.set_hook(ADDRESS, rt)
    bench.make.rt = rt
    bench.cycle_power()


def _others(bench: Bench, rt: int) -> list[int]:
    """The 31 other addresses. A quick run has the terminal's usual one, and those that differ in one bit."""
    near = [bench.description.terminal.rt, *(rt ^ 1 << bit for bit in range(RT.width))]
    return [other for other in dict.fromkeys(near if bench.is_quick else range(BROADCAST + 1)) if other != rt]
