"""What people guess from one command works on the next, or is answered with the way to do it."""

import json

import pytest

from tests.helpers.command import SAMPLES, run

FLIGHT, FORMATS = SAMPLES / "flight.c10", SAMPLES / "formats.pcapng"


@pytest.mark.parametrize(
    "arguments", [("filter", "rt == 9"), ("filter", "-Y", "rt == 9"), ("show", "-Y", "rt == 9")]
)
def test_a_filter_is_given_either_way(arguments):
    assert len(run(*arguments, FLIGHT).out.splitlines()) == 104


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (("show", "--rt", "5", FLIGHT), '-Y "tx.rt == 5"'),
        (("show", "-n", "5", FLIGHT), "frame.number"),
        (("show", "-o", "out.csv", FLIGHT), "mil1553 convert"),
        (("check", "-o", "out.txt", FLIGHT), "> FILE"),
        (("check", SAMPLES), "reads one capture"),
        (("convert", FLIGHT, "-o", "out/"), "use -d"),
        (("filter", "'rt", "==", "5'", FLIGHT), "double quotes"),  # as cmd.exe passes it
        (("convert", FLIGHT, "--to", "pcap", "--link-type", "1"), "USER0 to USER15"),
    ],
)
def test_a_wrong_guess_gets_a_hint(tmp_path, arguments, hint):
    assert hint in run(*arguments, status=2, cwd=tmp_path).err


def test_show_and_decode_take_wildcards_and_offsets():
    lines = run("show", SAMPLES / "f*.pcapng", FLIGHT, "--offset", "formats.pcapng=-1h").out.splitlines()
    assert (len(lines), lines[0].split()[2]) == (10 + 554, "11:00:00.000000000")
    values = run("decode", SAMPLES / "*.c10", "--icd", SAMPLES / "flight.icd.yaml", "--offset", "1h").out
    assert "T13:00:00.000" in values.splitlines()[1]


@pytest.mark.parametrize("offset", ["-2s", "later.pcapng=-2s", "0=2s"])
def test_diff_takes_an_offset_as_convert_does(tmp_path, offset):
    run("convert", FORMATS, "--offset", "2s", "-o", tmp_path / "later.pcapng")
    found = json.loads(run("diff", FORMATS, tmp_path / "later.pcapng", "--offset", offset, "--json").out)
    assert not found["differ"]


def test_a_link_type_is_a_name_or_a_number():
    assert run("convert", FORMATS, "--to", "pcap", "--link-type", "148").stdout[20] == 148


def test_plot_takes_to():
    assert run("plot", FORMATS, "-o", "-", "--to", "png").stdout.startswith(b"\x89PNG")
