"""What validity, limits, codes, checksums and layouts do to `decode`, filters, names and `check`."""

import csv
import io
import json
from dataclasses import replace

import pyarrow.parquet as pq
import pytest

import mil1553
from tests.helpers.command import records, run
from tests.helpers.qualified import ICD, MESSAGES, nav, page
from tests.helpers.worked_signals import icd_text, message


@pytest.fixture
def files(saved):
    return saved(MESSAGES), "--icd", saved(ICD)


def selected(capture, icd, where):
    return [each.number for each in mil1553.read(capture, icd=icd, where=where)]


def findings(*arguments, status=1):
    found = json.loads(run("check", *arguments, "--json", status=status).out)["findings"]
    return [finding for finding in found if finding["message_name"]]


def test_a_wide_table_and_its_notices(files):
    notices = []
    table = mil1553.decode(files[0], files[2], on_notice=notices.append).to_pydict()
    assert table["message"] == [*["nav"] * 5, "fuel", "oil"]
    assert table["nav.alt"][:5] == [0.3, None, None, 50.1, 0.2]
    assert table["nav.gear"][:5] == ["up", "down", None, "3", "down"]
    assert (table["fuel.mass"][5:], table["oil.heat"][5:]) == ([101, None], [None, -1])
    assert [notice.text.partition(";")[0] for notice in notices] == [
        "left out 1 message with a bad checksum word",
        "left out 1 message whose header fits no layout of the ICD",
        "left out 1 value whose valid_if does not hold",
        "left out 2 values with a code for no value",
    ]


def table_rows(tmp_path, format, *arguments):
    run("decode", *arguments, "-o", path := tmp_path / f"out.{format}")
    [path] = tmp_path.glob(f"out*.{format}")
    if format == "parquet":
        return pq.read_table(path).to_pylist()
    if format == "jsonl":
        return list(map(json.loads, path.read_text().splitlines()))

    def parsed(cell):
        return json.loads(cell) if cell[:1].isdigit() or cell in ("true", "false") else cell or None

    rows = csv.DictReader(io.StringIO(path.read_text()))
    return [{key.split()[0]: parsed(cell) for key, cell in row.items() if key != "time"} for row in rows]


@pytest.mark.parametrize("format", ["csv", "jsonl", "parquet"])
@pytest.mark.parametrize("split", [(), ("--split", "message")])
def test_a_long_table_with_invalid_values(tmp_path, files, format, split):
    options = ("--long", "--include-invalid", "--signal", "alt", "--signal", "gear", *split)
    rows = table_rows(tmp_path, format, *files, *options)
    assert [(row["value"], row["text"], row["valid"]) for row in rows[:8]] == [
        *[(0.3, None, True), (0, "up", True)],
        *[(999.9, None, False), (1, "down", True)],
        *[(None, "not available", True), (None, "failed", True)],
        *[(999.9, None, False), (1, "down", False)],
    ]


@pytest.mark.parametrize("format", ["csv", "jsonl", "parquet"])
def test_a_wide_table_with_invalid_values(tmp_path, files, format):
    rows = table_rows(tmp_path, format, *files, "--include-invalid", "--signal", "nav")
    assert [(row["nav.alt"], row["valid"]) for row in rows[:4]] == [
        (0.3, True),
        (999.9, False),
        (None, True),
        (999.9, False),
    ]


def test_ticks_say_which_values_are_invalid(files):
    rows = records("decode", *files, "--rate", 1000, "--include-invalid", "--signal", "alt")
    assert [row["valid"] for row in rows[:2]] == [True, False]


def test_ticks_hold_the_last_valid_value(saved):
    sent = [nav(1, 10, 0), nav(1, 20, 0, error=1), nav(0, 30, 0), nav(1, 40, 0), nav(1, 65535, 0)]
    capture = saved([replace(each, time_ns=count * 10**6) for count, each in enumerate(sent)])
    notices = []
    table = mil1553.decode(capture, saved(ICD), rate=1000, signals=["nav"], on_notice=notices.append)
    assert table["nav.alt"].to_pylist() == [1, 1, 1, 4, 4]
    assert "calls some values of nav.alt invalid" in notices[-1].text
    # The second tick sees all four later transfers, and only the third of them has an altitude.
    assert mil1553.decode(capture, saved(ICD), rate=250)["nav.alt"].to_pylist() == [1, 4]
    assert mil1553.decode(capture, saved(ICD), rate=1000, max_age_ns=10**6)["nav.alt"][2].as_py() is None


def test_a_layout_that_is_not_chosen_is_not_unknown(files):
    assert "1 message whose header" in run("decode", *files, "--signal", "oil").err


def test_filters(files):
    capture, _, icd = files
    assert selected(capture, icd, "icd.nav.alt") == [1, 5, 6]
    assert len(mil1553.decode(capture, icd, where="icd.nav.alt > 900", include_invalid=True)) == 2
    assert selected(capture, icd, "icd.nav.bad_checksum_word == 1") == [4]
    assert selected(capture, icd, "icd.oil.page") == [8]
    assert "icd.nav.bad_checksum_word" in run("fields", "--icd", icd).out


def test_a_missing_header_is_not_one_that_differs_from_zero(saved):
    icd = saved(
        "messages: {m: {rt: 5, sa: 3, direction: T, when: armed, signals: {a: {word: 1}, armed: {word: 2}}}}"
    )
    messages = [message([1]), message([2, None]), message([3, 0]), message([4, 9])]
    assert mil1553.decode(saved(messages), icd)["m.a"].to_pylist() == [4]


def test_a_missing_word_proves_nothing(saved):
    icd = saved(
        "messages: {m: {rt: 5, sa: 3, direction: T, checksum: {word: 3, type: xor}, "
        "signals: {a: {word: 1}, b: {word: 1, valid_if: c}, c: {word: 2}}}}"
    )
    unknown = message([4, None, 0])
    table = mil1553.decode(saved([message([4]), unknown, message([4, 1, 5, 9])]), icd).to_pydict()
    assert (table["m.a"], table["m.b"]) == ([4, 4, 4], [None, None, 4])


def test_a_checksum_in_the_last_word(saved):
    icd = saved(
        "messages: {m: {rt: 5, sa: 3, direction: T, checksum: {word: last, type: 1760}, signals: {a: {word: 1}}}}"
    )
    examples = [[1, 0xC000, 0x0F00, 0x1E0B], [0x1234, 0x5678, 0x9ABC, 0xDEF0, 0, 0x8F20], [2, 3], [7]]
    assert mil1553.decode(saved(list(map(message, examples))), icd)["m.a"].to_pylist() == [1, 0x1234, 7]


def test_names_follow_the_header(files):
    lines = run("show", *files).out.splitlines()[6:]
    assert [line.partition("RT 6  ")[2].split()[0] for line in lines] == ["fuel", "oil", "06"]
    assert "fuel / oil" in run("stats", *files).out


def test_findings(files):
    found = findings(*files)
    keys = ("rule", "culprit", "message_name", "signal", "packets", "values", "limits")
    assert [tuple(finding[key] for key in keys) for finding in found] == [
        ("bad_checksum_word", "terminal", "nav", None, [4], None, None),
        ("out_of_limits", "terminal", "nav", "alt", [5, 6], [0.2, 50.1], [0.3, 50]),
        ("out_of_limits", "terminal", "nav", "gear", [5], [3, 3], [None, 2]),
        ("out_of_limits", "controller", "fuel", "mass", [7], [101, 101], [None, 100]),
    ]
    for finding in found:
        assert "icd." in finding["filter"]
        assert selected(files[0], files[2], finding["filter"]) == finding["packets"]
    assert "nav.alt: 0.2 to 50.1 ft; the limits are 0.3 and 50" in run("check", *files, status=1).out


def test_a_findings_filter_selects_no_more_than_it_counts(files):
    [finding] = findings(*files, "-Y", "frame.number == 6")
    assert (finding["filter"], finding["values"]) == ("frame.number in {6}", [0.2, 0.2])


def test_a_bus_map_that_renames_a_message_keeps_its_limits(saved, files):
    bus_map = saved("messages: {ins: {rt: 5, sa: 3, direction: T}}", "map.yaml")
    assert len(findings(*files, "--bus-map", bus_map)) == 4


@pytest.mark.parametrize(
    ("signal", "inside", "beyond", "value"),
    [
        ("word: 1..4, max: 2^63", [0x8000, 0, 0, 0], [0x8000, 0, 0, 1], 2**63 + 1),
        ("word: 1, type: signed, min: -1.5, max: 1e9", [0xFFFF], [0xFFFE], -2),
        ("word: 1, scale: -0.1, offset: 1, min: 0.3", [7], [8], 0.2),
        ("word: 1, type: ieee32, max: 1", [0x7FC0, 0], [0x7F80, 0], None),  # NaN, and infinity
    ],
)
def test_limits_are_exact(saved, signal, inside, beyond, value):
    capture, icd = saved([message(inside), message(beyond)]), saved(icd_text(f"{{{signal}}}"))
    [finding] = findings(capture, "--icd", icd)
    assert (finding["packets"], finding["values"]) == ([2], [value, value])
    assert selected(capture, icd, finding["filter"]) == [2]


def test_the_rates_of_layouts_raise_no_false_alarm(saved):
    pages = [page(0x2000 if count % 4 else 0x1000, 5, time_ms=25 * count) for count in range(200)]
    assert findings(saved(pages), "--icd", saved(ICD), status=0) == []
    silent = [nav(1, 3, 0, time_ms=25 * count) for count in range(200)]
    assert [each["rule"] for each in findings(saved(silent), "--icd", saved(ICD))] == ["missing"] * 2
