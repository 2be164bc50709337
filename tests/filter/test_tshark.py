"""The command line and the real tshark select the same packets."""

import json
import shlex
import subprocess
from itertools import islice

import numpy as np
import pytest
from click.testing import CliRunner

import mil1553
from mil1553.io.reading.open import Input
from mil1553.model.batch import Batch
from mil1553.model.fields import FIELDS
from mil1553.wireshark.files import PLUGIN
from mil1553_cli.main import commands
from tests.helpers import command, tshark
from tests.helpers.eventful import eventful_messages
from tests.helpers.expressions import Expressions
from tests.helpers.vectors import EDITION_A, broken_messages

_ENDS_AND_HISTORY = "tx.rt tx.sa rx.rt rx.sa message interval changed unchanged_for retry".split()  # noqa: SIM905

# One tshark run tries every filter: each is a tap, which prints the numbers of the packets that it got.
# They are made in an init routine, since the dissector's fields are not registered while scripts load.
_TAPS = """
local protocol, filters = Proto("taps", "Taps"), {%s}
function protocol.init()
    for _, filter in ipairs(filters) do
        local tap, numbers = Listener.new("frame", filter), {}
        function tap.packet(pinfo) numbers[#numbers + 1] = pinfo.number end
        function tap.draw() print(filter .. "\\t" .. table.concat(numbers, " ")) end
    end
    filters = {}
end
"""


def _tshark_selects(capture, expressions, options):
    script = capture.with_suffix(".lua")
    script.write_text(_TAPS % ",\n".join(map(json.dumps, expressions)))
    output = tshark.run("-r", capture, "-q", "-X", f"lua_script:{script}", *options)
    lines = (line.split("\t") for line in output.splitlines())
    return {expression: np.array(numbers.split(), int) for expression, numbers in lines}


def _read(path):
    return Batch.concat(list(Input().open([path], lambda _: None)))


def _contents(batch):
    return batch.time_ns.tobytes(), batch.header.tobytes(), batch.compacted().pool.tobytes()


def _agree(capture, expressions, edition_a=None, in_two_passes_too=False):
    expressions = list(dict.fromkeys(expressions))
    expected = _tshark_selects(
        capture, expressions, ["-o", f"mil1553.edition_a:{edition_a}"] * bool(edition_a)
    )
    if in_two_passes_too:
        again = _tshark_selects(capture, expressions, ["-2"])
        assert [each for each in expressions if not np.array_equal(again[each], expected[each])] == []
    whole, out = _read(capture), capture.with_name("out.pcapng")
    different = []
    for expression in expressions:
        arguments = ["filter", expression, str(capture), "-o", str(out)]
        done = CliRunner().invoke(commands, arguments + ["--edition-a", edition_a] * bool(edition_a))
        assert done.exit_code == 0, done.output
        if _contents(_read(out)) != _contents(whole[expected[expression] - 1]):
            different.append(expression)
        out.unlink()
    assert different == []
    telling = [expression for expression in expressions if 0 < len(expected[expression]) < len(whole)]
    assert len(telling) > len(expressions) / 2


def _generator(capture, seed, **options):
    packets = tshark.fields(capture, list(FIELDS), "-c", 600)
    return Expressions(
        {name: [v for packet in packets for v in packet[name]] for name in FIELDS}, seed, **options
    )


def test_generated_filters_on_the_real_recording_with_errors(recordings, tmp_path):
    capture = tmp_path / "errors.pcapng"
    command.run("convert", recordings / "errors-8ch.c10", "-o", capture)
    generator = _generator(capture, 1)
    [packet] = tshark.fields(capture, ["frame.time_epoch", "frame.time_relative"], "-c", 500)[-1:]
    epoch, relative = packet["frame.time_epoch"][0], packet["frame.time_relative"][0]
    date = tshark.run("-r", capture, "-c", 500, "-T", "fields", "-e", "frame.time").splitlines()[-1]
    by_hand = ["mil1553", "mil1553.silent_rt == 12", "frame.number in {7, 100..200}"]
    for operator in "==", "<", ">=":
        by_hand += [f"frame.time_epoch {operator} {epoch}", f"frame.time_relative {operator} {relative}"]
        by_hand += [f'frame.time {operator} "{date.removesuffix(" UTC")}"']
    _agree(capture, by_hand + [generator.expression() for _ in range(150)])


@pytest.mark.parametrize("edition_a", [None, EDITION_A])
def test_every_field_on_broken_messages(tmp_path, edition_a):
    capture = tmp_path / "broken.pcapng"
    mil1553.write(capture, broken_messages(400, seed=len(edition_a or "")))
    generator = _generator(capture, edition_a or 2)
    names = [name for name, field in FIELDS.items() if not edition_a or field.part in ("command", "transfer")]
    expressions = [f"mil1553.{name}" for name in names] + [generator.relation(name) for name in names]
    _agree(capture, expressions + [generator.expression() for _ in range(40)], edition_a)


@pytest.mark.parametrize("name", ["eventful", "errors-8ch", "merged"])
def test_generated_filters_on_history(request, tmp_path, name):
    capture = tmp_path / "in.pcapng"
    if name == "eventful":
        mil1553.write(capture, eventful_messages(1500))
    else:
        recordings = request.getfixturevalue("recordings")
        names = ["clean-dated", "damaged"] if name == "merged" else [name]
        mil1553.write(capture, islice(mil1553.read([recordings / f"{each}.c10" for each in names]), 2000))
    generator = _generator(capture, name, common=_ENDS_AND_HISTORY)
    expressions = [f"mil1553.{each}" for each in _ENDS_AND_HISTORY] + [
        generator.relation(each) for each in _ENDS_AND_HISTORY
    ]
    _agree(capture, expressions + [generator.expression(1) for _ in range(20)], in_two_passes_too=True)


def test_a_pipe_from_chapter_10_into_tshark(recordings, tmp_path):
    recording, capture = recordings / "errors-8ch.c10", tmp_path / "all.pcapng"
    command.run("convert", recording, "-o", capture)
    shown = ["-T", "fields", "-e", "frame.time_epoch", "-e", "mil1553.channel", "-e", "mil1553.word"]
    stages = [
        ["cat", str(recording)],
        [command.MIL1553, "filter", "silent_rt == 12", "-", "-o", "-"],
        [tshark.TSHARK, "-X", f"lua_script:{PLUGIN}", "-r", "-", *shown],
    ]
    piped = subprocess.run(
        ["bash", "-o", "pipefail", "-c", " | ".join(map(shlex.join, stages))],
        env=tshark.environment(tmp_path),
        capture_output=True,
        text=True,
        check=True,
    )
    silent = _tshark_selects(capture, ["mil1553.silent_rt == 12"], [])["mil1553.silent_rt == 12"]
    assert len(silent)
    assert piped.stdout.splitlines() == [
        f"{m.time_ns // 10**9}.{m.time_ns % 10**9:09}\t{m.channel}\t{','.join(f'{w:#06x}' for w in m.words)}"
        for m in _read(capture)[silent - 1]
    ]
