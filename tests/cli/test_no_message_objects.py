"""A capture full of faults stays in columns: no command makes a Message for each of its rows."""

import pytest
from click.testing import CliRunner

import mil1553
from mil1553 import Message, WordDetail
from mil1553.model import codec
from mil1553_cli.main import commands
from tests.helpers.command import SAMPLES

COUNT = 3000
DETAILS = [WordDetail(sync="command")] * 2 + [WordDetail(sync="data", faults=["parity"])] * 4


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    path = tmp_path_factory.mktemp("faulty") / "in.pcapng"
    messages = (
        Message(n * 10**6, (0x2C64, 0x2800, n, None, 2, 3), channel=2, details=DETAILS) for n in range(COUNT)
    )
    mil1553.write(path, messages)
    return path


@pytest.mark.parametrize(
    "command",
    [
        ["check"],
        ["stats"],
        ["words"],
        ["show"],
        ["filter", "fault.parity and data == 7"],
        ["decode", "--icd", SAMPLES / "flight.icd.yaml", "--include-invalid", "-o", "out.csv"],
        *(["convert", "-o", f"out.{name}"] for name in ("parquet", "csv", "jsonl")),
    ],
    ids=lambda command: " ".join(map(str, command[:3:2])),
)
def test_few_messages_are_made(command, faulty, tmp_path, monkeypatch):
    decoded = []
    decode = codec.decode
    monkeypatch.setattr(codec, "decode", lambda *given: decoded.append(1) or decode(*given))
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(commands, [*map(str, command), str(faulty)])
    assert result.exit_code == (command == ["check"]), result.output
    assert len(decoded) < 10
