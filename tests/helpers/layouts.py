"""Cable layouts for tests, with the handbook's typical parts."""

from mil1553.network.layout import TYPICAL_OUTPUT_VOLTS, CableLayout, Stub, Transceiver
from mil1553.protocol.electrical import DIRECT, TRANSFORMER


def stub(name, at_ft, length_ft=10, coupling=TRANSFORMER, transceiver=None, **settings):
    """A stub whose terminal is the controller if it is named BC, and has an address if it is named as RT5."""
    if name.startswith("RT"):
        settings["rt"] = int(name[2:])
    isolation_ohms = 55 if coupling is DIRECT else 58.5
    transceiver = transceiver or Transceiver(TYPICAL_OUTPUT_VOLTS[coupling])
    return Stub(
        name, at_ft, length_ft, coupling, isolation_ohms, transceiver, is_controller=name == "BC", **settings
    )


def layout(length_ft, *stubs, terminators=(78, 78), **settings):
    return CableLayout("bus.yaml", length_ft, terminators, stubs, **settings)
