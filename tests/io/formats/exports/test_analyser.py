import io

import pytest

import mil1553
from mil1553.errors import Error
from mil1553.io.formats.exports import analyser
from mil1553.util.times import to_iso

WORDS = (0x0C82, 0x0800, 0x1234, 0xABCD)  # RT 1 sends two words from subaddress 4
LOG = "Time,Command,Status\n10:00:01,100,200\n10:00:02,12345,200\n10:00:03,102,404\n"


@pytest.fixture
def read(tmp_path):
    def read(text, mapping=None, **options):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        if mapping:
            options["mapping"] = tmp_path / "map.yaml"
            options["mapping"].write_text(mapping, encoding="utf-8")
        return list(mil1553.read(tmp_path / "in.csv", on_notice=read.notices.append, **options))

    read.notices = []
    return read


def test_ddc_columns(shared):
    found = list(mil1553.read(shared / "captures/ddc/basic-multi-record.csv", year=2021))
    assert [(each.commands, each.statuses, len(each.data)) for each in found] == [
        ((0x797E,), (0x7800,), 30),
        ((0x7ACB,), (0x7800,), 11),
        ((0x7EDE,), (0x7800,), 30),
    ]
    assert found[2].words[:4] == (0x7EDE, 0x7800, 0x1020, 0x4182)
    assert to_iso(found[0].time_ns) == "2021-07-11T15:54:50.456225000Z"


@pytest.mark.parametrize(
    "text",
    [
        "Time (ms),Cmd,Status,Data\n1.5,0C82,0800,1234 ABCD",
        "Bench 2\n\nTime [µs];RT;T/R;SA;WC;Status (hex);D1;D2;D3\n1500;1;T;4;2;800;1234;abcd",
        "time_s\tcommand_dec\tstatus_dec\tdata\n0,0015\t3202\t2048\t4660 43981",
        "Time,Word 1,Word 2,Word 3,Word 4\n00:00:00.001500,0x0c82,0x0800,0x1234,0xabcd",
        "Time (ms),RT,T/R,SA,WC,Status,Data\n1.5,1E+00,T,4.00E+00,2,0x800,0x1234 0xABCD",
        "Time,RT,Subaddress,Status,Data\n1.5ms,1,4T,0800h,1234h ABCDh",
        "Time (us),Cmd,Status,Data,Error\n1.500E+03,0C82,0800,1234 ABCD,No\xa0error",
    ],
)
def test_layouts(read, text):
    assert [(each.time_ns, each.words) for each in read(text)] == [(1_500_000, WORDS)]


def test_rt_to_rt_errors_and_a_bad_row(read):
    both, silent = read(
        "Time (s),Ch,Bus,Cmd1,Cmd2,Status1,Status2,Resp Time (us),Error,Data\n"
        "1,2,B,1CE1,2841,2800,1800,6.2,,00FF\n2,2,A,0C82,,,,,No Response,DEAD DEAD\n3,2,A,oops,,,,,,\n"
    )
    assert both.words == (0x2841, 0x1CE1, 0x1800, 0x00FF, 0x2800)
    assert (both.channel, both.bus, both.rt_rt, both.gaps_ns) == (2, "B", True, (6200, None))
    assert (silent.words, silent.silent_rt) == ((0x0C82,), 1)
    assert "line 4" in str(read.notices)


def test_no_status_column_is_not_a_silent_bus(read):
    (message,) = read("Time (s),Cmd,Data\n1,0C82,1234 ABCD")
    assert (message.words, message.silent_rt) == ((0x0C82, None, 0x1234, 0xABCD), None)


@pytest.mark.parametrize(
    ("time", "word", "why", "blank", "answer", "expected"),
    [
        ("1s", "1234", "hexadecimal or decimal", "# hex or decimal", "decimal", (10**9, 1234)),
        ("15", "0x12", "no unit", "# s or ms or us or ns", "us", (15_000, 0x12)),
        ("02/01/1970 00:00:00", "0x12", "day or the month", "# dmy or mdy", "dmy", (86_400 * 10**9, 0x12)),
    ],
)
def test_an_ambiguity_is_refused_and_its_proposal_works(read, time, word, why, blank, answer, expected):
    text = f"Time,Cmd,Data\n{time},0x0821,{word}\n"
    with pytest.raises(Error, match=why) as refusal:
        read(text)
    proposal = str(refusal.value).partition("\n\n")[2]
    with pytest.raises(Error, match=why):
        read(text, proposal)
    (message,) = read(text, proposal.replace(blank, answer))
    assert (message.time_ns, *message.data) == expected


def test_evidence_may_come_late(read):
    found = read("Time (s),Cmd,Data\n" + "1,0x0821,1234\n" * 2500 + "2,0x0821,40000\n")
    assert (len(found), found[0].data) == (2501, (1234,))


def test_an_ambiguity_may_come_late(read):
    text = "Time,Cmd,Data\n" + "01/01/2020 23:00:00,0x0821,0\n" * 1500 + "01/02/2020 00:00:00,0x0821,0\n"
    with pytest.raises(Error, match="day or the month"):
        read(text)
    assert read("Time (s),Cmd,Data\n" + "1,0x0821,0000\n" * 1500 + "2,0x0821,ABCD\n")[-1].data == (0xABCD,)


def test_unknown_headings_need_a_mapping(read):
    text = "Zeit,Befehl,Antwort,A,B\n7,0C82,0800,1234,ABCD\n"
    with pytest.raises(Error, match=r"(?s)--mapping.*Befehl"):
        read(text)
    mapping = (
        "version: 1\ncolumns: {time: Zeit, command: Befehl, status: Antwort, data: A .. B}\ntime_unit: s\n"
    )
    assert read(text, mapping)[0].words == WORDS
    with pytest.raises(Error, match=r"line 2.*did you mean Befehl"):
        read(text, mapping.replace("Befehl", "Befel"))


@pytest.mark.parametrize(
    "head",
    [
        b"Time,CH1,CH2\n0,1,2\n",
        b"Name,RT,SA,Word,Bits\nx,1,2,3,4\n",
        b"time,command,status\n1,make,0\n",
        LOG.encode(),
        b"Time,RT,SA,Count\n1,north,x,2\n",
        bytes(99),
    ],
)
def test_other_tables_are_not_claimed(head):
    assert not analyser.recognise(head)


def told(read, text):
    return sum(text in notice.text for notice in read.notices)


def test_zero_padding_is_cut_but_a_long_message_is_not(read):
    rows = ["0,0,", "0,0,", "0,0x7,", "0,,", "0,0,Word Count"]
    found = read(
        "Time (s),Cmd,Status,D1,D2,D3,D4,Error\n" + "".join(f"1,0x2862,0x2800,0xAB,0,{row}\n" for row in rows)
    )
    assert [len(each.words) for each in found] == [4, 4, 6, 5, 6]
    assert found[0].words == (0x2862, 0xAB, 0, 0x2800)
    assert told(read, "beyond the count") == told(read, "in 2 rows") == 1


@pytest.mark.parametrize("heading", ["Result", "Msg Result", "Outcome", "Fault"])
def test_a_result_column_holds_errors(read, heading):
    rows = [f"1,0x0821,0x12,{cell}\n" for cell in ("Success", "no parity error", "Parity Error")]
    found = read(f"Time (s),Cmd,Data,{heading}\n" + "".join(rows))
    assert [set(each.errors) for each in found] == [set(), set(), {"message", "invalid_word"}]


@pytest.mark.parametrize(
    ("cell", "errors"),
    [
        *((cell, set()) for cell in ("OK.", "Passed!", "No errors.", "no parity error.")),
        *((cell, set()) for cell in ("\uff2f\uff2b", "\uff2f\uff2b\u3002", "\uff10")),  # full-width OK and 0
        *((cell, {"message"}) for cell in ("!", "-!", "OK?", "Not OK.", "\uff2e\uff27")),  # the last is NG
        ("Parity error.", {"message", "invalid_word"}),
    ],
)
def test_a_full_stop_or_full_width_letters_do_not_make_an_error(read, cell, errors):
    (found,) = read(f"Time (s),Cmd,Data,Error\n1,0x0821,0x12,{cell}\n")
    assert set(found.errors) == errors


def test_errors_in_an_ignored_column_are_told_once(read):
    read("Time (s),Cmd,Data,Name,Remark\n" + "1,0x0821,0x12,Synchronize,Parity Error\n" * 2)
    assert told(read, "errors may be missed") == told(read, "line 2: the ignored column 'Remark'") == 1


@pytest.mark.parametrize("text", ["x,y\n0,0\n1,1\n2,4\n", "Time,Temp\n0.0,20\n0.1,21\n", LOG])
def test_other_tables_get_one_line(read, text):
    with pytest.raises(Error, match=r"--mapping.*--from scope") as refusal:
        read(text)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("words", ["2862,2800", "10338,10240", "0x2862,0x2800", "2862,"])
def test_words_are_recognised_in_either_base(words):
    assert analyser.recognise(f"Time,Command,Status\n10:00:01,{words}\n".encode())


def test_it_is_told_that_rt_to_rt_cannot_be_seen(read, shared):
    read("Time (s),Cmd,Type,Data\n1,0x0821,BC-RT,0x12\n")
    assert not told(read, "RT-to-RT")
    read((shared / "captures/ddc/rt-to-rt.csv").read_text())
    assert told(read, "RT-to-RT") == 1


def test_numbered_buses(read):
    text = "Time (s),Bus,Cmd,Data\n" + "".join(f"1,{bus},0x0821,0x12\n" for bus in "B12")
    assert len(read(text)) == 1
    assert told(read, "bus_values")
    assert [each.bus for each in read(text, "version: 1\nbus_values: {1: A, 2: B}")] == ["B", "A", "B"]
    with pytest.raises(Error, match=r"line 2.*cannot be 'C'"):
        read(text, "version: 1\nbus_values: {1: C}")


def test_a_counter_needs_its_tick(read, shared):
    text = (shared / "captures/ddc/standard-timestamps.csv").read_text()
    for options in ({}, {"tick": "0"}, {"tick": "fast"}):
        with pytest.raises(Error, match="--tick"):
            read(text, **options)
    assert [each.time_ns for each in read(text, tick="2us")[:2]] == [200_000_000, 200_032_000]
    read("Time,Cmd,Data\n0xFFFF,0x0821,0\n0x0001,0x0821,0\n", tick="1us")
    read("Time (s),Cmd,Data\n1,0x0821,0\n", tick="1us")
    assert told(read, "wraps round") == told(read, "--tick was not used") == 1


@pytest.mark.parametrize("row", ["1s,f,T,4,1,0x12", "1s,1,T,4,1,1234", "15,1,T,4,1,0x12"])
def test_one_stray_cell_does_not_put_the_whole_file_in_doubt(read, row):
    assert len(read("Time,RT,T/R,SA,WC,Data\n" + "1s,1,T,4,1,0x12\n" * 20 + row + "\n")) == 20
    assert told(read, "skipped line 22") == 1


def test_a_mapping_names_its_roles_as_the_fields_are_named(read):
    mapping = "version: 1\ncolumns: {time: a, rt: b, sa: c, wc: d, format: e, response_time: f}\n"
    (message,) = read("a,b,c,d,e,f\n1s,1,4T,2,RT-BC,6us\n", mapping)
    assert (message.words, message.gaps_ns) == ((0x0C82, None, None, None), (6000, None))


@pytest.mark.parametrize(
    ("first", "why"), [("version: 2", "only version 1"), ("base: hex", "needs the setting version")]
)
def test_a_mapping_states_its_version(read, first, why):
    with pytest.raises(Error, match=why):
        read("Time (s),Cmd\n1,0x0821\n", first)


@pytest.mark.parametrize(
    "time",
    [
        "Mar 25 2024 15:06:01.250",
        "March 25th, 2024 at 3:06:01.250 PM",
        "25-MAR-2024 15:06:01.250",
        "25-Mar-24 15:06:01.250",
        "25MAR2024:15:06:01.250",
        "2024-Mar-25 15:06:01.250",
        "Mon, 25 Mar 2024 16:06:01.250 +0100",
        "Mon Mar 25 15:06:01.250 2024",
        "Mar 25, 2024 15:06:01.250 UTC",
        "2024-03-25 3:06:01.250 pm",
    ],
)
def test_month_names(read, time):
    (message,) = read(f'Time,Cmd,Data\n"{time}",0x0821,0x12\n')
    assert (to_iso(message.time_ns), message.precision_ns) == ("2024-03-25T15:06:01.250000000Z", 10**6)


def test_a_month_name_in_a_column_of_its_own(read):
    (message,) = read("Date,Time,Cmd,Data\n5 Sept 2024,15:06:01,0x0821,0x12\n")
    assert to_iso(message.time_ns) == "2024-09-05T15:06:01.000000000Z"


@pytest.mark.parametrize(
    ("command", "cell", "data"),
    [
        ("0C82", "00A10010", (0xA1, 0x10)),
        ("0C82", "00120010", (0x12, 0x10)),
        ("0C82", "0x00000010", (0x10,)),
        ("0C81", "0x00000010", (0x10,)),
        ("0C83", "0x1234ABCD0001", (0x1234, 0xABCD, 1)),
        ("0C82", "12345678" + "0000" * 30, (0x1234, 0x5678)),
    ],
)
def test_data_as_one_run_of_digits(read, command, cell, data):
    assert read(f"Time (s),Cmd,Status,Data\n1,{command},0800,{cell}\n")[0].data == data


def test_all_words_as_one_run_of_digits(read):
    text = "Time (s),Words\n1,0C8208001234ABCD\n"
    assert analyser.recognise(text.encode())
    assert read(text)[0].words == WORDS


@pytest.mark.parametrize(
    ("command", "cell"), [("0C81", "0000000010100001"), ("0C83", "12345678"), ("0C82", "A10010")]
)
def test_a_run_that_may_be_binary_or_have_lost_its_zeros_is_refused(read, command, cell):
    with pytest.raises(Error, match=f"line 2: .*{cell.lower()}"):
        read(f"Time (s),Cmd,Status,Data\n1,{command},0800,{cell}\n")


@pytest.mark.parametrize(
    "row", ["Total,2,,", ",TOTAL:,1,1", "Total messages: 1", '"Grand Total",,1,', "End of log"]
)
def test_a_row_of_totals_is_no_message_and_no_damage(read, row):
    assert len(read(f"Name,Time (s),Cmd,Data\nTotal fuel,1,0x0821,0x12\n{row}\n")) == 1
    assert (told(read, "left out line 3"), told(read, "skipped")) == (1, 0)


def test_a_clock_that_counts_from_day_zero(read):
    stamps = ["000:00:00:01.9", "000:23:59:59.0", "001:00:00:01.0", "192:00:00:00.0"]
    *free, last = read("Time,Cmd,Data\n" + "".join(f"{stamp},0x0821,0\n" for stamp in stamps), year=2021)
    assert [(each.time_ns / 10**9, each.time_basis) for each in free] == [
        (seconds, "elapsed") for seconds in (1.9, 86_399, 86_401)
    ]
    assert to_iso(last.time_ns).startswith("2021-07-11")


def test_a_word_printed_as_32_bits_is_not_taken_for_the_two_that_were_asked():
    text = "Time (s),Bus,Command,Status,Data\n0.2,A,0x00002C62,0x00002800,0x00000005\n"
    (message,) = mil1553.read(io.BytesIO(text.encode()), format="export", on_notice=lambda _: None)
    assert message.words == (0x2C62, 0x2800, 5)
