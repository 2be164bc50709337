"""The dissector in Wireshark's real window, where one process dissects each packet for many purposes."""

from benchmarks.desktop import DrivenWireshark, virtual_display
from mil1553.model.codec import encode
from mil1553.model.message import Message
from tests.helpers import tshark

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


def test_each_new_filter_finds_its_packet(tmp_path):
    transfers = [[0x2862, 0x1111, 0x2222, 0x2800]] * 2000
    transfers[900 - 1] = [0x2862, 0x1111, 0xABCD, 0x2800]
    transfers[1300 - 1] = [0x2882, 0x1111, 0x2222, 0x2800]
    transfers[1700 - 1] = [0x2862, 0x1111, 0x2222, 0x2808]
    capture = tshark.write_packets(tmp_path / "a.pcap", [encode(Message(0, words)) for words in transfers])
    probe, selected = tmp_path / "probe.lua", tmp_path / "selected"
    probe.write_text(_NOTE_SELECTED.format(path=selected))
    expected = {"mil1553.data.2 == 0xabcd": 900, "mil1553.sa == 4": 1300, "mil1553.status.busy == 1": 1700}

    with (
        virtual_display() as display,
        DrivenWireshark(display, capture, arguments=["-X", f"lua_script:{probe}"]) as window,
    ):
        for expression, number in expected.items():
            window.type_filter(expression)
            window.press("Return")
            window.wait_until_idle()
            assert int(selected.read_text()) == number, expression
