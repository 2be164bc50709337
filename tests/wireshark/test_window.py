"""The dissector in Wireshark's real window, where one process dissects each packet for many purposes."""

import mil1553
from benchmarks.desktop import DrivenWireshark, virtual_display
from mil1553.model.codec import encode
from mil1553.model.message import Message
from tests.helpers import tshark
from tests.helpers.eventful import START_NS

# Only the selected packet is given a visible tree.
_NOTE_SELECTED = """
local probe = Proto("probe", "Probe")
function probe.dissector(_, pinfo, tree)
    if tree.visible then
        local file = assert(io.open([[{path}]], "w"))
        file:write(pinfo.number)
        file:close()
    end
end
register_postdissector(probe)
"""


def note_selected(tmp_path):
    """The arguments that load the probe, and the file to which it writes."""
    probe, selected = tmp_path / "probe.lua", tmp_path / "selected"
    probe.write_text(_NOTE_SELECTED.format(path=selected))
    return ["-X", f"lua_script:{probe}"], selected


def test_history_outlasts_a_time_reference_and_dissecting_anew(tmp_path):
    capture = tmp_path / "a.pcapng"
    commands = [0x2C01, 0x2C02, 0x2C03] * 4
    messages = [Message(START_NS + 1_000_001 * n, [command, 0x2800]) for n, command in enumerate(commands)]
    mil1553.write(capture, messages)
    arguments, selected = note_selected(tmp_path)
    with (
        virtual_display() as display,
        DrivenWireshark(display, capture, arguments=[*arguments, "-g", "6"]) as window,
    ):
        window.type_filter("mil1553.interval == 0.003000003 and mil1553.previous == 5 and mil1553.next == 11")
        # Packet 6 becomes the reference. Ignoring it, and then no longer, has every packet dissected anew.
        # A reference is listed whatever the filter, so the match is the packet below it.
        for keys in (["ctrl+t", "ctrl+d"], ["ctrl+d"], ["ctrl+slash", "Return"], ["ctrl+Down"]):
            window.press(*keys)
            window.wait_until_idle()
        assert int(selected.read_text()) == 8


def test_each_new_filter_finds_its_packet(tmp_path):
    transfers = [[0x2862, 0x1111, 0x2222, 0x2800]] * 2000
    transfers[900 - 1] = [0x2862, 0x1111, 0xABCD, 0x2800]
    transfers[1300 - 1] = [0x2882, 0x1111, 0x2222, 0x2800]
    transfers[1700 - 1] = [0x2862, 0x1111, 0x2222, 0x2808]
    capture = tshark.write_packets(tmp_path / "a.pcap", [encode(Message(0, words)) for words in transfers])
    arguments, selected = note_selected(tmp_path)
    expected = {"mil1553.data.2 == 0xabcd": 900, "mil1553.sa == 4": 1300, "mil1553.status.busy == 1": 1700}

    with (
        virtual_display() as display,
        DrivenWireshark(display, capture, arguments=arguments) as window,
    ):
        for expression, number in expected.items():
            window.type_filter(expression)
            window.press("Return")
            window.wait_until_idle()
            assert int(selected.read_text()) == number, expression
