"""Validity, limits, codes, checksums and layouts in tshark, against worked values and against Python."""

import json
import random

import numpy as np
import pytest

import mil1553
from mil1553.icd import load_icd
from mil1553.icd.checksums import KINDS, checksum_of
from mil1553.wireshark.script import script
from tests.helpers import tshark
from tests.helpers.command import run
from tests.helpers.icd_in_tshark import agree
from tests.helpers.qualified import ICD, MESSAGES, nav
from tests.helpers.worked_signals import message


def prepared(tmp_path, text, messages):
    capture, icd, plugin = (tmp_path / name for name in ("in.pcapng", "icd.yaml", "icd.lua"))
    mil1553.write(capture, messages)
    icd.write_text(text)
    plugin.write_text(script(load_icd(icd)), "utf-8")
    return capture, icd, plugin


def test_the_worked_example(tmp_path):
    capture, icd, plugin = prepared(tmp_path, ICD, MESSAGES)
    fields = ["icd.nav.alt", "icd.oil.heat", "_ws.expert.message"]
    packets = tshark.fields(capture, fields, plugin=plugin)
    assert [packet["icd.nav.alt"] for packet in packets[:6]] == [["0.3"], [], [], [], ["50.1"], ["0.2"]]
    assert [packet["icd.oil.heat"] for packet in packets[6:]] == [[], ["-1"], []]
    tree = tshark.run("-r", capture, "-V", plugin=plugin)
    for text in (
        "alt: not available",
        "gear: failed",
        "alt: invalid, by ok",
        "ICD: nav (bad checksum word: no values)",
        "RT 5: Wrong checksum word, nav has 2712 instead of 2711",
        "RT 5: Value beyond the ICD's limits, nav.alt is above 50 ft",
        "Controller: Value beyond the ICD's limits, fuel.mass is above 100",
        "MIL-STD-1553, BC → RT 6  oil  06",
    ):
        assert text in tree
    lines = tshark.run("-r", capture, plugin=plugin).splitlines()[6:]
    assert [line.rpartition("BC → RT 6  ")[2].split()[0] for line in lines] == ["fuel", "oil", "06"]
    findings = json.loads(run("check", capture, "--icd", icd, "--json", status=1).stdout)["findings"]
    for finding in findings[:2]:
        assert tshark.numbers(capture, finding["filter"], plugin=plugin) == finding["packets"]


def test_values_beyond_one_limit_share_an_expert_item(tmp_path):
    capture, _, plugin = prepared(tmp_path, ICD, [nav(1, alt, 0, time_ms=alt) for alt in (1, 2)])
    items = [
        packet["_ws.expert.message"]
        for packet in tshark.fields(capture, ["_ws.expert.message"], plugin=plugin)
    ]
    assert items[0] == items[1] and "nav.alt is below 0.3 ft" in items[0][0]


RANDOM_ICD = """\
bit_numbering: lsb0
messages:
  m:
    rt: 5
    sa: 3
    direction: T
    checksum: {word: last, type: KIND}
    when: {head: [0, 1, 0xFFFF]}
    valid_if: ok
    signals:
      head: {word: 1}
      ok: {word: 2, bits: 1..0, type: sign_magnitude}
      long: {word: 3..6, word_order: low_first, no_value: 0xFFFFFFFFFFFFFFFF, min: 1, max: 2^63}
      signed: {word: 3..5, type: signed, min: -2^32, max: 2^32}
      pair: {word: 3..4, word_order: low_first}
      real: {word: 5, type: ieee32, values: {0xFFFFFFFF: none}, min: -1e-30, max: 1e30, valid_if: {pair: [1, 0xFFFF]}}
      digits: {word: 7, type: bcd, scale: 0.1, values: {0xFFFF: none}, max: 0.1}
"""


@pytest.mark.parametrize("kind", KINDS)
def test_random_words(tmp_path, kind):
    rng, messages = random.Random(kind), []
    for _ in range(400):
        count = rng.choice([1, 4, 7, 7, 7, 20, 31])
        words = [rng.choice([0, 0, 1, 0xFFFF, 0xFFFF, 0x8000, rng.getrandbits(16)]) for _ in range(count)]
        checksum = int(checksum_of(kind, np.array([words], np.uint16))[0])
        messages.append(message([*words, checksum ^ (rng.random() < 0.1) << rng.randrange(16)]))
    capture, icd, plugin = prepared(tmp_path, RANDOM_ICD.replace("KIND", kind), messages)
    assert len(agree(tmp_path, load_icd(icd), messages)) == 8
    findings = json.loads(run("check", capture, "--icd", icd, "--json", status=1).stdout)["findings"]
    packets = tshark.fields(capture, ["_ws.expert.message"], plugin=plugin)
    texts = ",".join(text for packet in packets for text in packet["_ws.expert.message"])
    counts = {each["signal"]: each["count"] for each in findings if each["message_name"]}
    assert counts.pop(None) == texts.count("Wrong checksum word")
    for name in ("long", "signed", "real", "digits"):
        assert counts.get(name, 0) == texts.count(f"m.{name} is")
    if kind == "sum":
        of_limits = [finding["filter"] for finding in findings if finding["signal"]]
        found = tshark.numbers(capture, " || ".join(of_limits), plugin=plugin)
        assert found == tshark.numbers(capture, "mil1553.expert.out_of_limits", plugin=plugin) != []


def test_an_older_installed_dissector_shows_no_signals(tmp_path):
    capture, _, plugin = prepared(tmp_path, ICD, MESSAGES)
    plugin.write_text(
        plugin.read_text("utf-8").replace('rawset(_G, "mil1553_qualifies_values", true)', ""), "utf-8"
    )
    assert "ICD: nav" not in tshark.run("-r", capture, "-V", plugin=plugin, complaint="too old for this ICD")
