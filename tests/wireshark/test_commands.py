"""`mil1553 wireshark` and `mil1553 open`, under a throwaway HOME."""

import platform
import shutil
import subprocess

import pytest

import mil1553
from mil1553.model.codec import encode
from mil1553.model.message import Message, WordDetail
from mil1553.wireshark import files, locations
from tests.helpers import tshark
from tests.helpers.command import cli
from tests.helpers.vectors import VECTORS

PLUGIN = ".local/lib/wireshark/plugins/mil1553.lua"
FLATPAK = "org.wireshark.Wireshark"
PROFILE = ".config/wireshark/profiles/MIL-STD-1553"


@pytest.fixture
def home(tmp_path):
    (tmp_path / "home").mkdir()
    return tmp_path / "home"


@pytest.fixture
def capture(tmp_path):
    mil1553.write(tmp_path / "a.pcapng", [vector.message for vector in VECTORS])
    return tmp_path / "a.pcapng"


def contents(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


def test_path_is_a_file_that_works_alone(home, capture):
    copy = shutil.copy(cli(home, "wireshark", "path")[0].strip(), home / "copy.lua")
    assert tshark.numbers(capture, "mil1553.mode == 2", plugin=copy)[0] == 4


@pytest.mark.parametrize("programs", [{}, {"PATH": ""}], ids=["with tshark", "without"])
def test_install_and_uninstall(home, capture, programs):
    cli(home, "wireshark", "install", **programs)
    assert tshark.numbers(capture, "mil1553.mode == 2", home=home, plugin=None)[0] == 4
    assert tshark.numbers(capture, "mil1553.mode == 2", home=home)[0] == 4  # loaded twice
    cli(home, "wireshark", "uninstall", **programs)
    assert contents(home) == []
    assert not (home / PROFILE).exists()


def test_the_profile_has_columns(home, capture):
    cli(home, "wireshark", "install")
    options = {"home": home, "plugin": None}
    line = tshark.run("-r", capture, "-C", "MIL-STD-1553", "-c", 1, **options)
    assert " ".join(line.split()[2:]) == "0 A BC → RT 5 05 R 03 02 BC→RT"


@pytest.mark.parametrize("passes", [(), ("-2",)])
def test_every_colouring_rule(home, tmp_path, passes):
    def packet(*words, **observed):
        return encode(Message(0, words or (0x2821, 0x1111, 0x2800), **observed))

    parity = [WordDetail(), WordDetail(faults=("parity",)), WordDetail()]
    cases = {
        "no response": [packet(0x2C62), packet(errors=("no_response",))],
        "error": [packet(errors=("sync",)), packet(details=parity)],
        "unreadable packet": [b"foreign", b"1553\x02", packet()[:-1], packet() + b"\0"],
        "irregular transfer": [packet(0x2C62, 0x2800, 0x1111)],
        "status flag": [packet(0x2821, 0x1111, 0x2808)],
        "marked in the recording": [packet(marks=("data_lost",))],
        "broadcast": [packet(0xF821, 0x1111)],
        "mode command": [packet(0x2C02, 0x2800)],
        "RT to RT": [packet(0x2861, 0x3481, 0x3000, 0x1111, 0x2800, rt_rt=True)],
        "bus B": [packet(bus="B")],
        None: [packet()],
    }
    cli(home, "wireshark", "install")
    rules = (home / PROFILE / "colorfilters").read_text().splitlines()
    assert [rule.split("@")[1] for rule in rules if rule[0] == "@"] == [f"1553 {n}" for n in cases if n]
    path = tshark.write_packets(tmp_path / "a.pcap", [p for some in cases.values() for p in some] * 2)
    arguments = ("-C", "MIL-STD-1553", "--color", *passes)
    packets = tshark.fields(path, ["frame.coloring_rule.name"], *arguments, home=home, plugin=None)
    expected = [[f"1553 {name}"] if name else [] for name, some in cases.items() for _ in some]
    assert [packet["frame.coloring_rule.name"] for packet in packets] == expected * 2


def test_edits_are_kept_unless_forced(home):
    cli(home, "wireshark", "install")
    colours, plugin = home / PROFILE / "colorfilters", home / PLUGIN
    plugin.write_text(files.sealed("-- an earlier version\n", "--"))
    colours.write_text("# mine\n" + colours.read_text())
    assert f"kept {colours}" in cli(home, "wireshark", "install")[1]
    assert plugin.read_bytes() == files.PLUGIN.read_bytes()
    plugin.write_text("-- mine\n")
    assert "--force" in cli(home, "wireshark", "install", status=2)[1]
    cli(home, "wireshark", "uninstall")
    assert contents(home) == [colours, colours.with_name("preferences"), colours.with_name("recent"), plugin]
    assert colours.read_text().startswith("# mine")
    cli(home, "wireshark", "install", "--force")
    assert plugin.read_bytes() == files.PLUGIN.read_bytes()


def test_windows_folders(tmp_path, monkeypatch):
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    monkeypatch.delenv("WIRESHARK_CONFIG_DIR", raising=False)
    monkeypatch.delenv("WIRESHARK_APPDATA", raising=False)
    for name, value in {"PATH": "", "ProgramFiles": tmp_path, "APPDATA": tmp_path / "data"}.items():
        monkeypatch.setenv(name, str(value))
    (tmp_path / "Wireshark").mkdir()
    (tmp_path / "Wireshark/wireshark.exe").touch()
    assert locations.find_program("wireshark") == str(tmp_path / "Wireshark/wireshark.exe")
    assert locations.personal_folders().plugins == tmp_path / "data/Wireshark/plugins"
    for name in ("WIRESHARK_APPDATA", "WIRESHARK_CONFIG_DIR"):  # the second outranks the first
        monkeypatch.setenv(name, str(tmp_path / name))
        assert locations.targets().folders == [
            (tmp_path / name / "plugins", tmp_path / name, tmp_path / name / "extcap")
        ]


def test_installing_with_no_wireshark_warns(home):
    no_flatpak = {"FLATPAK_SYSTEM_DIR": str(home)}
    assert "warning: Wireshark was not found" in cli(home, "wireshark", "install", PATH="", **no_flatpak)[1]
    assert "warning" not in cli(home, "wireshark", "install")[1]


def test_installing_into_a_wireshark_without_lua_warns(home, tmp_path):
    program = tmp_path / "tshark"
    program.write_text(f'#!/bin/sh\n{shutil.which(tshark.TSHARK)} "$@" | {shutil.which("grep")} -v Lua\n')
    program.chmod(0o755)
    assert "without Lua" in cli(home, "wireshark", "install", PATH=str(tmp_path))[1]


@pytest.mark.parametrize("trace", [".var/app", ".local/share/flatpak/app", "system/app"])
def test_flatpak_gets_the_folder_that_its_sandbox_reads(home, tmp_path, capture, trace):
    (home / trace / FLATPAK).mkdir(parents=True)
    said = cli(home, "wireshark", "install", PATH="", FLATPAK_SYSTEM_DIR=str(home / "system"))[1]
    assert "no live interfaces" in said
    assert "not found" not in said
    settings = home / ".var/app" / FLATPAK / "config"
    assert all(settings in path.parents for path in contents(home))
    # The sandbox sets XDG_CONFIG_HOME, and may show nothing else of the home folder.
    command = [tshark.TSHARK, "-n", "-r", capture, "-C", "MIL-STD-1553", "-c1"]
    sandbox = tshark.environment(tmp_path) | {"XDG_CONFIG_HOME": str(settings)}
    assert "05 R 03 02" in subprocess.run(command, env=sandbox, capture_output=True, encoding="utf-8").stdout
    cli(home, "wireshark", "uninstall", PATH="")
    assert contents(home) == []


def test_flatpak_beside_another_wireshark(home):
    (home / ".var/app" / FLATPAK).mkdir(parents=True)
    cli(home, "wireshark", "install")
    assert set(home.rglob("mil1553.lua")) == {
        home / PLUGIN,
        home / ".var/app" / FLATPAK / "config/wireshark/plugins/mil1553.lua",
    }
    cli(home, "wireshark", "uninstall")
    assert contents(home) == []


@pytest.mark.parametrize("given", ["pcapng", "jsonl", "-"])
def test_open_needs_nothing_installed(home, capture, given):
    # tshark takes the same arguments as the window, and prints what it would show.
    program = home / "Applications/Wireshark.app/Contents/MacOS/Wireshark"
    program.parent.mkdir(parents=True)
    program.symlink_to(shutil.which(tshark.TSHARK))
    text, scratch = capture.with_name("flight (2) #1 $a.jsonl"), capture.with_name("scratch")
    mil1553.write(text, mil1553.read(capture))
    scratch.mkdir()
    path = {"pcapng": capture, "jsonl": text, "-": "-"}[given]
    environment = {"PATH": "", "DISPLAY": ":0", "TMPDIR": str(scratch)}
    shown, _ = cli(home, "open", path, "--edition-a", "7:*", input=capture.read_bytes(), **environment)
    assert "7 A BC → RT 31 31 R 01 02 BC→RT" in " ".join(shown.split())
    assert contents(scratch) == []
    assert contents(home) == [program]


def test_open_with_an_icd(home, tmp_path):
    program = tmp_path / "wireshark"
    program.write_text(f'#!/bin/sh\nexec {shutil.which(tshark.TSHARK)} "$@" -V\n')
    program.chmod(0o755)
    icd = files.SAMPLES / "flight.icd.yaml"
    shown, _ = cli(home, "open", files.SAMPLES / "flight.c10", "--icd", icd, PATH=str(tmp_path), DISPLAY=":0")
    assert "altitude: 12000 ft" in shown


def test_open_without_wireshark(home, capture):
    _, errors = cli(home, "open", capture, status=2, PATH="")
    assert errors.startswith("mil1553: error: Wireshark was not found")
    assert errors.count("\n") == 1
