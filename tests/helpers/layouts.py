"""Cable layouts for tests, with the handbook's typical parts."""

import math
from dataclasses import replace

from mil1553.network.layout import TYPICAL_TRANSCEIVERS, CableLayout, Stub, Transceiver
from mil1553.network.reader import read_layout
from mil1553.protocol.electrical import DIRECT, TRANSFORMER


def stub(name, at_ft, length_ft=10, coupling=TRANSFORMER, transceiver=None, **settings):
    """A stub whose terminal is the controller if it is named BC, and has an address if it is named as RT5."""
    if name.startswith("RT"):
        settings["rt"] = int(name[2:])
    isolation_ohms = 55 if coupling is DIRECT else 58.5
    transceiver = transceiver or TYPICAL_TRANSCEIVERS[coupling]
    return Stub(
        name, at_ft, length_ft, coupling, isolation_ohms, transceiver, is_controller=name == "BC", **settings
    )


def layout(length_ft, *stubs, terminators=(78, 78), **settings):
    return CableLayout("bus.yaml", length_ft, terminators, stubs, **settings)


def transformer(at_ft, length_ft, transceiver=None, **changes):
    """A transformer-coupled stub whose name does not matter."""
    return replace(stub(f"at {at_ft:g}", at_ft, length_ft, TRANSFORMER, transceiver), **changes)


def direct(at_ft, length_ft, transceiver=None, **changes):
    """A direct-coupled stub whose name does not matter."""
    return replace(stub(f"at {at_ft:g}", at_ft, length_ft, DIRECT, transceiver), **changes)


def resistive(ohms, output_volts=20, source_ohms=4):
    """A transceiver whose input is a plain resistor."""
    return Transceiver(output_volts, source_ohms, input_ohms=ohms, input_henries=math.inf, input_farads=0)


def with_fault(healthy: CableLayout, index: int, fault: str) -> CableLayout:
    stubs = list(healthy.stubs)
    stubs[index] = replace(stubs[index], fault=fault)
    return replace(healthy, stubs=tuple(stubs))


def read_text(folder, text):
    """The layout of a file with this text, which is saved as bus.yaml."""
    path = folder / "bus.yaml"
    path.write_text(text, "utf-8")
    return read_layout(path)


def yaml_of(places, stub="1ft", length="100ft", more=""):
    """A layout's text, with terminals T0, T1 and so on at these places in feet, from line 3 on."""
    terminals = [f"  - {{name: T{n}, at: {at}ft, stub: {stub}}}\n" for n, at in enumerate(places)]
    return f"length: {length}\nterminals:\n{''.join(terminals)}{more}"
