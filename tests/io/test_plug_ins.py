"""A user's own format: the package in examples/own-format, built and installed, and plug-ins that are broken."""

import gzip
import json
import os
import shutil
import struct
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest

import mil1553
from tests.helpers import tshark
from tests.helpers.command import SAMPLES, records, run
from tests.helpers.packages import register

EXAMPLE = SAMPLES.parent / "examples" / "own-format"
FLIGHT = SAMPLES / "flight.c10"
ICD = SAMPLES.parent / "tests" / "released" / "version-1" / "icd.yaml"
NOON_US = 1_717_243_200 * 10**6
WORDS = [0x2862, 0x1234, 0x5678, 0x2800]  # two words to RT 5, subaddress 3, and its status


def acme(count=3, first=0):
    """The bytes of an Acme file with a message every 10 ms, on buses A and B in turn."""
    padded = WORDS + [0] * 32
    steps = range(first, first + count)
    return b"ACME" + b"".join(struct.pack("<QBB36H", NOON_US + 10_000 * n, n % 2, 4, *padded) for n in steps)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    uv = Path(sys.executable).with_name("uv")
    install = [uv, "pip", "install", "--python", sys.executable, "--no-deps", "--target", folder, EXAMPLE]
    subprocess.run(install, check=True, capture_output=True)
    return folder


@pytest.fixture
def installed(site, tmp_path, monkeypatch):
    """Commands run with the example installed, in a folder that holds a.acme."""
    monkeypatch.setenv("PYTHONPATH", str(site))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.acme").write_bytes(acme())


def python(code):
    done = subprocess.run([sys.executable, "-c", dedent(code)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_messages_are_those_of_the_file(installed):
    run("convert", "a.acme", "--acme-channel", 7, "-o", "a.pcapng")
    assert [(m.time_ns, list(m.words), m.bus, m.channel) for m in mil1553.read("a.pcapng")] == [
        (NOON_US * 1000, WORDS, "A", 7),
        (NOON_US * 1000 + 10**7, WORDS, "B", 7),
        (NOON_US * 1000 + 2 * 10**7, WORDS, "A", 7),
    ]


@pytest.mark.parametrize(
    "command",
    [
        ["show"],
        ["stats", "--json"],
        ["check", "--json"],
        ["filter", "bus == B"],
        ["decode", "--icd", str(ICD)],
        ["replay", "--to", "csv"],
        ["show", "--start", "5ms", "--until", "15ms"],
    ],
    ids=lambda command: command[0],
)
def test_a_command_gives_what_it_gives_for_the_same_messages_in_pcapng(installed, command):
    run("convert", "a.acme", "--acme-channel", 2, "-o", "a.pcapng")
    ours = run(*command, "a.pcapng", status=None).out
    theirs = run(*command, "a.acme", "--acme-channel=2", status=None).out
    assert theirs.replace("acme", "pcapng") == ours != ""


def test_the_other_commands(installed):
    found = json.loads(run("info", "a.acme", "--json").out)
    assert (found["file_format"], found["messages"]) == ("acme", 3)
    assert "No differences" in run("diff", "a.acme", "a.acme").out
    assert "a.acme" in run("report", "a.acme", "-o", "-").out
    assert run("open", "a.acme", env=tshark.environment(Path.cwd())).out.count("RT 5") == 3
    run("plot", "a.acme", "--icd", ICD, "--acme-channel", 2, "-o", "a.png")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    help_text = run("show", "--help").out
    assert "--acme-channel VALUE" in help_text and ".acme, from mil1553-acme 1.0" in help_text
    assert "cannot write acme" in run("convert", FLIGHT, "-o", "b.acme", status=2).err


def test_it_is_found_by_content_in_a_pipe_and_in_gzip(installed):
    expected = records("convert", "a.acme")
    Path("renamed.cap").write_bytes(acme())
    Path("a.acme.gz").write_bytes(gzip.compress(acme()))
    assert len(expected) == 3
    assert records("convert", "renamed.cap") == records("convert", "a.acme.gz") == expected
    assert records("convert", "-", input=gzip.compress(acme())) == expected
    assert records("convert", "-", "--from", "acme", input=acme()) == expected


def test_it_is_merged_and_joined(installed):
    Path("b.acme").write_bytes(acme(2, first=3))
    assert [row.get("source", 0) for row in records("convert", "b.acme", "a.acme")] == [1, 1, 1, 0, 0]
    Path("whole.bin").write_bytes(acme(5))
    assert records("convert", "*.acme", "--join") == records("convert", "whole.bin")


def test_its_notices_and_errors_name_the_file(installed):
    cut = run("show", "-", "--strict", input=acme()[:-2], status=1)
    assert cut.err == "mil1553: standard input: the file ends inside a record, at byte 248\n"
    assert len(cut.out.splitlines()) == 2
    Path("b.acme").write_bytes(b"something else")
    assert run("show", "b.acme", status=2).err == (
        "mil1553: error: b.acme: the plug-in acme (mil1553-acme 1.0) says: the file does not begin with ACME\n"
    )


def test_python_reads_it(installed):
    code = """
        import mil1553
        print([message.channel for message in mil1553.read("a.acme", acme_channel=4, where="bus == A")])
        try:
            mil1553.read("a.acme", acme_chanel=4)
        except TypeError as error:
            print(error)
    """
    assert python(code) == "[4, 4]\nunexpected keyword argument 'acme_chanel'\n"


def test_plug_ins_are_not_looked_for_when_a_file_is_plainly_ours(installed):
    code = f"""
        import sys
        from mil1553_cli.main import commands
        for arguments in (["convert", {str(FLIGHT)!r}, "-o", "a.csv"], ["convert", "a.csv", "-o", "a.pcap"],
                          ["convert", "a.acme", "-o", "a.jsonl"]):
            commands(arguments, standalone_mode=False)
            print("mil1553.io.registry.plug_ins" in sys.modules)
    """
    assert python(code).split() == ["False", "False", "True"]


def archive():
    Path("archive").mkdir()
    Path("archive/a.acme").write_bytes(acme(3))
    Path("archive/no-extension").write_bytes(acme(2))
    Path("archive/notes.txt").write_text("Weather fine.")
    Path("archive/settings.acme").write_text("gain = 2")


def converted():
    return {path.name: [m.channel for m in mil1553.read(path)] for path in Path("out").glob("*.pcapng")}


def test_the_workers_of_a_folder_run_read_it_and_an_upgrade_converts_again(installed, site, tmp_path):
    archive()
    command = ["convert", "archive", "-d", "out", "-j", 2, "--acme-channel", 9]
    assert "2 converted, 0 skipped, 0 failed, 2 passed over" in run(*command).err
    assert converted() == {"a.pcapng": [9, 9, 9], "no-extension.pcapng": [9, 9]}
    assert "0 converted, 2 skipped" in run(*command).err
    [metadata] = shutil.copytree(site, tmp_path / "newer").glob("*.dist-info/METADATA")
    metadata.write_text(metadata.read_text().replace("Version: 1.0", "Version: 1.1"))
    assert "1 converted, 1 skipped" in run(*command, env=os.environ | {"PYTHONPATH": "newer"}).err


def test_the_workers_of_a_dask_cluster_read_it(installed):
    from distributed import LocalCluster

    archive()
    # A spawned worker takes its path from this process.
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(os.environ["PYTHONPATH"])
        with LocalCluster(
            host="127.0.0.1", dashboard_address=None, n_workers=1, threads_per_worker=1
        ) as cluster:
            run(
                "convert",
                "archive",
                "-d",
                "out",
                "--scheduler",
                cluster.scheduler_address,
                "--acme-channel",
                9,
            )
    assert converted() == {"a.pcapng": [9, 9, 9], "no-extension.pcapng": [9, 9]}


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    """Gives a function that installs a module as the package toy 0.3, in the form that pip leaves."""
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.toy").write_bytes(b"toy data")

    def install(code, name="toy"):
        register(tmp_path / "site", "toy", "0.3", {name: "toy"})
        preamble = f"from mil1553 import *\nEXTENSIONS = ['.toy']\nGOOD = Message(5, {WORDS})\n"
        (tmp_path / "site" / "toy.py").write_text(f"{preamble}def read(file, notify): yield GOOD\n{code}")

    return install


def read_as(name):
    return json.loads(run("info", name, "--json").out)["file_format"]


@pytest.mark.parametrize(
    "code, name, problem",
    [
        ("import no_such_module", "toy", "importing toy raised ModuleNotFoundError"),
        ("def (", "toy", "importing toy raised SyntaxError"),
        ("raise SystemExit(3)", "toy", "importing toy raised SystemExit(3) (toy.py, line 5)"),
        ("del read", "toy", "it must have a function read(file, notify)"),
        ("def read(file): pass", "toy", "it must have a function read(file, notify)"),
        ("EXTENSIONS = '.toy'", "toy", "its EXTENSIONS must be a tuple"),
        ("EXTENSIONS = ['']", "toy", "its EXTENSIONS must be a tuple"),
        ("OPTIONS = ['tick']", "toy", "its OPTIONS must be a dict"),
        ("OPTIONS = {'tick': 'Help.'}", "toy", "its read must take the option tick"),
        ("recognise = b'TOY'", "toy", "its recognise must be a function"),
        ("", "pcap", "its name is taken by the built-in format pcap"),
        ("", "ch10", "its name is taken by the built-in format chapter10"),
        ("", "Toy", "its name must begin with a letter"),
    ],
)
def test_an_unusable_plug_in_is_named_where_it_is_missed(plug_in, code, name, problem):
    plug_in(code, name)
    assert f"the plug-in {name} (toy 0.3) is not used: {problem}" in run("show", "a.toy", status=2).err


def test_an_unusable_plug_in_is_named_in_every_way_of_asking_for_it_and_stops_nothing_else(plug_in):
    plug_in("import no_such_module")
    Path("archive").mkdir()
    shutil.copy("a.toy", "archive")
    problem = "the plug-in toy (toy 0.3) is not used"
    for asking in (["a.toy", "--from", "toy"], ["a.toy", "--toy-tick", "1"], ["archive"]):
        assert problem in run("show", *asking, status=2).err
    assert problem in run("show", "--help").out
    Path("archive/cut").write_bytes(FLIGHT.read_bytes())
    assert problem in run("convert", "archive", "-d", "out").err
    Path("cut").write_bytes(FLIGHT.read_bytes()[5:])
    assert read_as("cut") == "chapter10"


@pytest.mark.parametrize(
    "code, name, problem",
    [
        ("EXTENSIONS += ['.cap']", "toy", "cannot have the extension .cap, which belongs to pcap"),
        (
            "OPTIONS = {'rate': 'Help.'}",
            "sample",
            "cannot have the option --sample-rate, which belongs to samples",
        ),
        ("OPTIONS = {'bus': 'Help.'}", "icd", "cannot have the option --icd-bus, which is this command's"),
    ],
)
def test_a_plug_in_does_without_what_is_ours(plug_in, code, name, problem):
    plug_in(f"def read(file, notify, **options): yield GOOD\n{code}", name)
    assert read_as("a.toy") == name
    assert problem in run("show", "--help").out


@pytest.mark.parametrize(
    "answer, problem",
    [("True", "recognises even random bytes"), ("1 / 0", "failed in recognise: ZeroDivisionError")],
)
def test_a_bad_recognise_takes_no_file_of_ours(plug_in, answer, problem):
    plug_in(f"def recognise(head): return {answer}")
    Path("cut.toy").write_bytes(FLIGHT.read_bytes()[5:])
    Path("quiet.f32").write_bytes(bytes(4000))
    Path("notes.txt").write_text("Weather fine.")
    assert (read_as("cut.toy"), read_as("a.toy")) == ("chapter10", "toy")
    assert "(samples)" in run("info", "quiet.f32", "--sample-rate", "100M").out
    refused = run("show", "notes.txt", status=2).err
    assert refused.count(f"the plug-in toy (toy 0.3) {problem}") == 1 and "is not a capture" in refused


def test_with_its_extension_a_plug_in_keeps_a_file_that_wraps_one_of_ours(plug_in):
    plug_in("def recognise(head): return head.startswith(b'toy')")
    Path("wrapped.toy").write_bytes(b"toy" + FLIGHT.read_bytes())
    shutil.copy(FLIGHT, "ours.toy")
    assert (read_as("wrapped.toy"), read_as("ours.toy")) == ("toy", "chapter10")


@pytest.mark.parametrize(
    "failure, messages, problem",
    [
        (
            "raise KeyError(7)",
            1,
            "stopped after 1 message; the plug-in toy (toy 0.3) failed: KeyError(7) (toy.py",
        ),
        ("raise ReadError('bad record')", 1, "the plug-in toy (toy 0.3) says: bad record"),
        ("file.seek(0, 2)", 1, "failed: UnsupportedOperation"),
        (
            "yield 'text'",
            2,
            "skipped 1 item from the plug-in toy (toy 0.3): item 2 is of type str, not Message",
        ),
        ("yield Message(5, [0x10000])", 2, "in item 2, a word must be a whole number from 0 to 65535"),
        ("yield Message(-1, [1])", 2, "in item 2, time_ns must be"),
        ("yield Message(5, [1], details=[7])", 2, "in item 2, a field has the wrong type"),
        ("yield Message(5, [1], comments=[7])", 2, "in item 2, comments must be strings"),
    ],
)
def test_a_failure_in_reading_is_damage_and_the_messages_are_kept(plug_in, failure, messages, problem):
    plug_in(f"def read(file, notify):\n    yield GOOD\n    {failure}\n    yield GOOD")
    assert problem in run("convert", "a.toy", "-o", "a.pcapng", "--strict", status=1).err
    assert [list(message.words) for message in mil1553.read("a.pcapng")] == [WORDS] * messages


@pytest.mark.parametrize(
    "body, problem",
    [
        ("raise OSError('no licence')", "failed: OSError('no licence')"),
        ("return None", "failed: TypeError"),
        ("yield (5, [1])", "gave no valid message: item 1 is of type tuple, not Message"),
    ],
)
def test_a_failure_before_any_message_is_an_error(plug_in, body, problem):
    plug_in(f"def read(file, notify): {body}")
    expected = f"error: a.toy: the plug-in toy (toy 0.3) {problem}"
    assert expected in run("convert", "a.toy", "-o", "a.pcapng", status=2).err
    assert expected in run("convert", "a.toy", "-d", "out", status=1).err
    assert not list(Path().rglob("*.pcapng"))
