"""Designs for the tests of HDL devices, and words as the levels of their half bits: + and -, or . for silence."""

import itertools
import shutil
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples" / "verilog"
COMMAND_SYNC, DATA_SYNC = "+++---", "---+++"  # figures 4 and 5
LEVELS = {"+": 1, "-": -1, ".": 0}
PORTS = "input clk, rst, rx_a_p, rx_a_n, rx_b_p, rx_b_n, output reg tx_a_p, tx_a_n, tx_b_p, tx_b_n"


def halves(value, sync=COMMAND_SYNC, odd=True):
    """A one is positive and then negative (4.3.3.2), and parity is odd (4.3.3.5.1.6)."""
    bits = f"{value:016b}"
    bits += "01"[(bits.count("1") + odd) % 2]
    return sync + "".join("+-" if bit == "1" else "-+" for bit in bits)


def edges(levels, start_ns=0, half_ns=500):
    """The time and level of each change, the last of which is to silence."""
    found = []
    place = 0
    for sign, run in itertools.groupby(levels + "."):
        found.append((start_ns + round(place * half_ns), LEVELS[sign]))
        place += len(list(run))
    return found


def module(folder, body, ports=PORTS, parameters="parameter CLOCK_HZ = 2000000"):
    """Write a module that follows the conventions, and return its file."""
    path = folder / "unit.v"
    start = "initial {tx_a_p, tx_a_n, tx_b_p, tx_b_n} = 0;" if "reg tx_a_p" in ports else ""
    path.write_text(f"module unit #({parameters}) ({ports}); {start}\n{body}\nendmodule\n")
    return path


def example_with(folder, *changes):
    """Copy the examples, with each (file, old, new) substituted."""
    shutil.copytree(EXAMPLES, folder, dirs_exist_ok=True)
    for name, old, new in changes:
        text = (folder / name).read_text()
        assert text.count(old) == 1
        (folder / name).write_text(text.replace(old, new))
    return folder
