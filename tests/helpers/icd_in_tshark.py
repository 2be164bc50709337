"""Runs tshark with an ICD, and compares its signals with Python's."""

from xml.etree import ElementTree

import pytest

from mil1553.icd import signals
from mil1553.model.batch import Batch
from mil1553.model.codec import encode
from mil1553.wireshark.script import script
from tests.helpers import tshark


def prepared(tmp_path, icd, messages, channel_names=None):
    (tmp_path / "icd.lua").write_text(script(icd, channel_names), "utf-8")
    return tshark.write_packets(tmp_path / "a.pcap", [encode(m) for m in messages]), tmp_path / "icd.lua"


def shown(tmp_path, icd, messages, channel_names=None):
    """For each packet, the values that tshark gives, by field."""
    path, plugin = prepared(tmp_path, icd, messages, channel_names)
    types = {f"mil1553.{s.field}": s.type for definition in icd.messages for s in definition.signals}
    types |= {f"mil1553.{each.checksum.field}": "boolean" for each in icd.messages if each.checksum}
    read = {"text": str, "float": float, "integer": int, "boolean": lambda text: text in ("1", "True")}
    return [
        {
            name.removeprefix("mil1553."): read[types[name]](field.get("show"))
            for field in packet.iter("field")
            if (name := field.get("name")) in types
        }
        for packet in ElementTree.fromstring(tshark.run("-r", path, "-T", "pdml", plugin=plugin))
    ]


def same(value):
    """tshark prints 15 digits."""
    return pytest.approx(value, rel=1e-14, abs=0, nan_ok=True) if isinstance(value, float) else value


def agree(tmp_path, icd, messages, channel_names=None):
    expected, batch = [{} for _ in messages], Batch.from_messages(messages)
    for field, read in signals(icd, channel_names=channel_names).items():
        for row, value in zip(*(column.tolist() for column in read(batch)), strict=True):
            expected[row][field] = same(value)
    for one, found, wanted in zip(
        messages, shown(tmp_path, icd, messages, channel_names), expected, strict=True
    ):
        assert found == wanted, one
    return {field for values in expected for field in values}
