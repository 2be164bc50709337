import pytest

import mil1553
from mil1553 import Message


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (Message(0, [0x10000]), "a word must be a whole number from 0 to 65535, not 65536"),
        (Message(-1, []), "time_ns must be"),
        (Message(1.5, []), "time_ns must be"),
        (Message(0, [], bus="C"), "bus must be A or B"),
        (Message(0, [], errors=["late"]), "errors must be among message"),
        (Message(0, [], channel=-1), "channel must be"),
    ],
)
def test_a_value_that_does_not_fit_is_named_and_nothing_is_left(tmp_path, wrong, cause):
    with pytest.raises(mil1553.WriteError, match=f"out.pcapng: message 2: {cause}"):
        mil1553.write(tmp_path / "out.pcapng", [Message(0, []), wrong])
    assert not list(tmp_path.iterdir())


def test_writing_a_partly_read_capture_writes_the_rest(recordings, tmp_path):
    capture = mil1553.read(recordings / "clean-dated.c10")
    next(capture)
    assert mil1553.write(tmp_path / "rest.pcapng.gz", capture) == 857
    assert (tmp_path / "rest.pcapng.gz").read_bytes()[:2] == b"\x1f\x8b"


def test_a_file_that_is_being_read_is_not_replaced(tmp_path):
    path = tmp_path / "in.pcapng"
    mil1553.write(path, [Message(0, [1]), Message(1, [2], bus="B")])
    with pytest.raises(mil1553.WriteError, match="is also an input"):
        mil1553.write(path, (m for m in mil1553.read(path) if m.bus == "B"), force=True)
