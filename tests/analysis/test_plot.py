from xml.etree import ElementTree

from tests.helpers.command import SAMPLES, run


def labels(name, *arguments):
    root = ElementTree.fromstring(run("plot", SAMPLES / name, *arguments, "-o", "-").stdout)
    return [node.text for node in root.iter("{http://www.w3.org/2000/svg}text")]


def test_words_are_labelled():
    found = labels("formats.pcapng", "-n", 3)
    assert {"Command 3822", "Command 2C62", "Status 2800", "Data 5678", "Status 3800"} <= set(found)
    assert "RT 5, transmit, subaddress 3, count 2" in found
    assert (found.count("response"), found.count("sync"), found.count("P")) == (2, 6, 6)
    assert "00111000001000100" in "".join(text for text in found if text in ("0", "1"))


def test_a_filter_chooses_and_the_fault_is_named():
    found = labels("errors.pcapng", "-Y", "frame.number >= 13")
    assert "parity error" in found
    assert any(text.startswith("Packet 13, channel 2, bus B") for text in found)


def test_png_and_refusals(tmp_path):
    capture, path = SAMPLES / "errors.pcapng", tmp_path / "message.png"
    assert "no packet 99" in run("plot", capture, "-n", 99, "-o", path, status=2).err
    assert "no words" in run("plot", capture, "-n", 12, "-o", path, status=2).err
    assert ".svg" in run("plot", capture, "-o", tmp_path / "message.txt", status=2).err
    assert not list(tmp_path.iterdir())
    run("plot", capture, "-o", path)
    assert path.read_bytes().startswith(b"\x89PNG")
