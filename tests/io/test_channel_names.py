"""Messages that a script has edited keep the names of their channels."""

import pickle
from dataclasses import replace

import pytest

import mil1553
from mil1553.scapy import MIL1553, Data
from mil1553.sim import replay, simulate


@pytest.fixture
def named(tmp_path):
    """Makes a capture of one channel that has this name."""

    def make(name, channel=3):
        scenario = tmp_path / "bus.yaml"
        scenario.write_text(
            f"name: {name}\nchannel: {channel}\nterminals: [5]\n"
            "schedule: [{rate: 100, to: {rt: 5, sa: 1}, data: [1]}]"
        )
        mil1553.write(path := tmp_path / f"{name}.pcapng", simulate(scenario))
        return path

    return make


def edited(message):
    return replace(message, words=(message.words[0], 7, message.words[2]))


def names_written(path, messages):
    mil1553.write(path, messages)
    capture = mil1553.read(path)
    list(capture)
    return capture.channel_names


@pytest.mark.parametrize("extension", ["pcapng", "parquet", "c10"])
@pytest.mark.parametrize("gather", [iter, list])
def test_edited_messages_keep_their_channel_s_name(named, tmp_path, extension, gather):
    messages = gather(edited(edited(message)) for message in mil1553.read(named("Avionics")))
    assert names_written(tmp_path / f"out.{extension}", messages) == {(0, 3): "Avionics"}


def test_the_name_survives_scapy_and_a_replay(named, tmp_path):
    packets = [MIL1553.from_message(message).copy() for message in mil1553.read(named("Avionics"))]
    packets[0][Data].value = 9
    assert names_written(tmp_path / "out.pcapng", packets) == {(0, 3): "Avionics"}
    assert names_written(tmp_path / "replayed.pcapng", replay(packets)) == {(0, 3): "Avionics"}


def test_each_channel_takes_the_name_from_its_own_capture(named, tmp_path):
    made = mil1553.Message(0, (0x2821, 1, 0x2800), channel=3)
    left, right, rival = (list(mil1553.read(path)) for path in (named("L"), named("R", 4), named("Rival")))
    moved = replace(left[0], channel=9)
    names = names_written(tmp_path / "out.parquet", [made, *left, *right, *rival, moved])
    assert names == {(0, 3): "L", (0, 4): "R"}


def test_the_names_are_no_part_of_a_message(named):
    one, other = (edited(list(mil1553.read(named(name)))[-1]) for name in ("Left", "Right"))
    assert one == other and hash(one) == hash(other)
    assert vars(one) == vars(other) and repr(one) == repr(other)
    assert pickle.dumps(one) == pickle.dumps(other)
