"""An ICD's signals in tshark, against the worked values and against Python."""

import json
import random
from dataclasses import replace

import pytest

import mil1553
from mil1553.errors import Error
from mil1553.icd import load_icd
from mil1553.icd.model import FLOATS, INTEGERS, Definition, End, Icd, Signal
from mil1553.pyshark import open_capture
from mil1553.wireshark.script import script
from tests.helpers import exact_signals, tshark
from tests.helpers.command import SAMPLES, cli
from tests.helpers.icd_in_tshark import agree, prepared, same, shown
from tests.helpers.vectors import broken_messages
from tests.helpers.worked_signals import WORKED, icd_text, message

FLIGHT = SAMPLES / "flight.icd.yaml"


def icd_of(listed, name="m"):
    return Icd("test", (Definition(name, "icd.m", tuple(listed), transmit=End(5, (3,))),))


def test_worked_values(tmp_path):
    listed = []
    for index, (text, _, _) in enumerate(WORKED):
        (tmp_path / "icd.yaml").write_text(icd_text(text))
        listed.append(
            replace(load_icd(tmp_path / "icd.yaml").messages[0].signals[0], field=f"icd.m.s{index}")
        )
    packets = shown(tmp_path, icd_of(listed), [message(words) for _, words, _ in WORKED])
    assert [p.get(s.field) for p, s in zip(packets, listed, strict=True)] == [same(v) for _, _, v in WORKED]


def test_random_words_in_every_encoding(tmp_path):
    rng = random.Random(5)
    shapes = [(name, words, 0, 16 * words) for name, words in FLOATS.items()] * 3
    shapes += [("boolean", 1, 5, 1), ("ascii", 1, 8, 7), ("ascii", 1, 0, 8), ("ascii", 6, 8, 80)]
    for width in (2, 7, 16, 31, 32, 33, 47, 54, 63, 64) * 2:
        words = (width + 15) // 16
        shapes += [(name, words, rng.randint(0, 16 * words - width), width) for name in INTEGERS]
    listed = [
        Signal("s", f"icd.m.s{n}", rng.randint(1, 3), words, shift, width, name, low_word_first=n % 3 == 0)
        for n, (name, words, shift, width) in enumerate(shapes)
    ]
    listed[-40:] = [replace(signal, scale=0.1, offset=-3.5) for signal in listed[-40:]]
    edges = [0, 0, 1, 0x8000, 0xFFFF, 0x7F80, 0x7FF0, 0x2020]
    makers = [
        lambda: rng.getrandbits(16),
        lambda: rng.choice(edges),
        lambda: int(str(rng.randrange(10**4)), 16),
    ]
    messages = [message([make() for _ in range(8)]) for make in makers * 60]
    assert len(agree(tmp_path, icd_of(listed), messages)) == len(listed)


# tshark prints only 15 digits of a field, so a second script prints all 17.
_PRINTER = """
local fields, tap = {}, Listener.new("frame")
for number = 1, %d do
    fields[number] = Field.new("mil1553.icd.m.s" .. (number - 1))
end
function tap.packet()
    for _, field in ipairs(fields) do
        print(field() and ("%%.17g"):format(field().value) or "none")
    end
end
"""


def test_scaled_values_against_fractions(tmp_path):
    text, messages, expected = exact_signals.cases(seed=2, signals=300, messages=60)
    (tmp_path / "icd.yaml").write_text(text)
    (tmp_path / "printer.lua").write_text(_PRINTER % len(expected))
    path, plugin = prepared(tmp_path, load_icd(tmp_path / "icd.yaml"), messages)
    printed = tshark.run(
        "-r", path, "-q", "-X", f"lua_script:{tmp_path / 'printer.lua'}", plugin=plugin
    ).split()
    found = [None if value == "none" else exact_signals.spelt(value) for value in printed]
    for number, (name, values) in enumerate(expected.items()):
        assert found[number :: len(expected)] == values, name


def test_decimal_values_match_in_filters(tmp_path):
    (tmp_path / "icd.yaml").write_text(icd_text("{word: 1, scale: 0.1}, t: {word: 2, scale: 0.025}"))
    messages = [message(words) for words in ([3, 2112], [4, 2112], [3, 2113])]
    path, plugin = prepared(tmp_path, load_icd(tmp_path / "icd.yaml"), messages)
    assert tshark.numbers(path, "mil1553.icd.m.s <= 0.3 and mil1553.icd.m.t == 52.8", plugin=plugin) == [1]


def test_matching_and_validity(tmp_path):
    five, six = End(5, (1, 3)), End(6, (3,))
    places = [
        {"transmit": five},
        {"receive": five, "rt_rt": False},
        {"transmit": six, "receive": five},
        {"transmit": five, "rt_rt": True},
        {"receive": End(31, (3,)), "channels": (1, 7)},
        {"receive": End(5, (0, 31)), "mode": 17},
        {"transmit": six, "channel_name": "av1"},
    ]
    definitions = (
        Definition("m", f"icd.m{n}", (Signal("s", f"icd.m{n}.s", 1 if "mode" in place else 2),), **place)
        for n, place in enumerate(places)
    )
    icd = Icd("test", tuple(definitions))
    assert len(agree(tmp_path, icd, broken_messages(3000), {(1, 1): "AV1"})) == len(places)
    with pytest.raises(Error, match="which channel is named 'av1'"):
        script(icd)


def test_names_stay_text(tmp_path):
    names = ['"]] os.exit() --', "</script>", "=1+1", '\\"..error()..', "%s%n 100%", "°µ", "a\n\0b"]
    listed = [
        Signal(name, f"icd.m.s{n}{kind}", 1, unit=name, description=name, **more)
        for n, name in enumerate(names)
        for kind, more in (
            ("i", {}),
            ("f", {"scale": 0.5}),
            ("e", {"encoding": "signed", "labels": ((-2, name),)}),
        )
    ]
    path, plugin = prepared(tmp_path, icd_of(listed, names[0]), [message([0xFFFE])])
    lines = {line.strip() for line in tshark.run("-r", path, "-V", plugin=plugin).splitlines()}
    assert f"ICD: {names[0]}" in lines
    for name in [*names[:-1], "a  b"]:
        assert {f"{name}: 65534 {name}", f"{name}: 32767 {name}", f"{name} ({name}): {name} (-2)"} <= lines


def test_thousands_of_signals(tmp_path):
    listed = [Signal("s", f"icd.m.s{n}", 1, scale=n + 0.5) for n in range(10_000)]
    path, plugin = prepared(tmp_path, icd_of(listed), [message([1]), message([2])])
    assert tshark.numbers(path, "mil1553.icd.m.s9999 == 19999", plugin=plugin) == [2]


def test_signals_plot(tmp_path):
    listed = [Signal("i", "icd.m.i", 1, unit="ft"), Signal("f", "icd.m.f", 1, scale=0.25, unit="kt")]
    path, plugin = prepared(tmp_path, icd_of(listed), [message([10]), message([31])])
    columns = "MAX(mil1553.icd.m.i)mil1553.icd.m.i,AVG(mil1553.icd.m.f)mil1553.icd.m.f"
    row = tshark.run("-r", path, "-q", "-z", f"io,stat,0,{columns}", plugin=plugin).splitlines()[-2]
    assert [float(cell) for cell in row.split("|")[2:4]] == [31, 5.125]


def test_installed_and_given_with_x(tmp_path):
    home, capture, lua = tmp_path / "home", tmp_path / "a.pcapng", tmp_path / "other.lua"
    mil1553.write(capture, [message([100, 0x4000, 3, 4], channel=2)])
    other = {"rt": 5, "sa": 3, "direction": "transmit", "signals": {"heading": {"word": 4}}}
    (tmp_path / "other.yaml").write_text(json.dumps({"messages": {"nav": other}}))
    cli(home, "wireshark", "script", "--icd", tmp_path / "other.yaml", "-o", lua)
    assert "--force" in cli(home, "wireshark", "script", "-o", lua, status=2)[1]

    def heading(plugin):
        return tshark.fields(capture, ["icd.nav.heading"], home=home, plugin=plugin)[0]["icd.nav.heading"]

    cli(home, "wireshark", "install", "--icd", FLIGHT)
    assert (heading(None), heading(lua)) == (["90"], ["4"])
    assert "removed the ICD" in cli(home, "wireshark", "install")[1]
    assert heading(lua) == ["4"]
    assert "ICD" not in tshark.run("-r", capture, "-V", home=home, plugin=None)


def test_pyshark(tmp_path):
    mil1553.write(tmp_path / "a.pcapng", [message([n, 0x4000, 3, 4], channel=2) for n in (100, 200)])
    wanted = "mil1553.icd.nav.altitude > 150"
    with open_capture(tmp_path / "a.pcapng", icd=FLIGHT, display_filter=wanted) as capture:
        assert [(p.number, p.mil1553.icd_nav_heading) for p in capture] == [("2", "90")]
