"""Which traces form a bus, and its polarity, in each waveform format."""

import subprocess

import numpy as np
import pytest

from mil1553.errors import Error
from mil1553.io.formats.waveforms.vcd import reader
from tests.helpers.bus_signals import halves, transmission
from tests.helpers.command import HELPERS, run
from tests.helpers.waveform_files import (
    ANSWERS,
    COMMANDS,
    LENGTH,
    changes,
    command,
    line,
    pair,
    read,
    session,
    status,
    vcd,
)


def message(time_us, rt=5, data=0x1111):
    return command(time_us, rt, data), status(time_us, rt)


def csv(wires):
    rows = [f"{row * 5e-7:.7f},{','.join(map(str, values))}\n" for row, values, _ in changes(wires)]
    return f"Time [s],{','.join(wires)}\n" + "".join(rows)


def sigrok(wires):
    logic = sum(values.astype(int) << bit for bit, values in enumerate(wires.values()))
    probes = "".join(f"probe{number}={name}\n" for number, name in enumerate(wires, 1))
    return session(f"unitsize=2\n{probes}", {"logic-1": np.repeat(logic, 10).astype("<u2")})


def listing(messages):
    return [
        " ".join([each.bus, *(f"{word:04X}" for word in each.words), *(["!"] if each.errors else [])])
        for each in messages
    ]


@pytest.fixture(params=[vcd, csv, sigrok])
def heard(request):
    def heard(wires, **options):
        messages, said = read(request.param(wires), **options)
        return listing(messages), said

    return heard


GOOD, GOOD_ON_B = "A 2861 1111 2800", "B 2861 1111 2800"
UNANSWERED, STRAY_ON_B = "A 2861 1111 !", "B 2800 !"
BUS = COMMANDS + ANSWERS


@pytest.mark.parametrize(
    ("asking", "answering"),
    [
        ("rx_p,rx_n", "tx_p,tx_n"),
        ("tx_p,tx_n", "rx_p,rx_n"),
        ("D0,D1", "D2,D3"),
        ("bc_p,bc_n", "rt_p,rt_n"),
        ("BUSAINP,BUSAINN", "BUSAOUTP,BUSAOUTN"),
    ],
)
@pytest.mark.parametrize("echo", [0, 1])
def test_a_receivers_and_a_transmitters_pins_are_one_bus(heard, asking, answering, echo):
    found, said = heard(pair(answering, ANSWERS) | pair(asking, COMMANDS + echo * np.roll(ANSWERS, 1)))
    assert found == [GOOD] * 2
    assert "as bus A" in said
    assert ("together with" in said) == (not echo)


def test_a_controller_and_two_terminals_are_one_bus(heard):
    wires = pair("D0,D1", line(command(10), command(200, 7)))
    wires |= pair("D2,D3", line(status(10))) | pair("D4,D5", line(status(200, 7)))
    assert heard(wires)[0] == [GOOD, "A 3861 1111 3800"]


def test_a_receiver_also_hears_other_terminals(heard):
    wires = pair("rx_p,rx_n", line(*message(10, 7), command(200))) | pair("tx_p,tx_n", line(status(200)))
    assert heard(wires)[0] == ["A 3861 1111 3800", GOOD]


def test_a_late_answer_stays_on_its_bus(heard):
    wires = pair("D0,D1", line(command(10))) | pair("D2,D3", line(status(10, silence_us=20)))
    assert heard(wires)[0] == [UNANSWERED, "A 2800 !"]


def test_unnamed_pins_of_two_buses_find_their_partners(heard):
    wires = pair("D0,D1", line(command(10))) | pair("D2,D3", line(command(200)))
    wires |= pair("D4,D5", line(status(200))) | pair("D6,D7", line(status(10)))
    assert heard(wires)[0] == [GOOD, GOOD_ON_B]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("bus_a_p,bus_a_n", "bus_b_p,bus_b_n"),
        ("a_p,a_n", "b_p,b_n"),
        ("rxa_p,rxa_n", "txb_p,txb_n"),
        ("BUSAINP,BUSAINN", "BUSBOUTP,BUSBOUTN"),
        ("rx0_p,rx0_n", "tx1_p,tx1_n"),
        ("pri_p,pri_n", "sec_p,sec_n"),
    ],
)
def test_names_show_an_answer_on_the_wrong_bus(heard, first, second):
    assert heard(pair(second, ANSWERS) | pair(first, COMMANDS))[0] == [UNANSWERED, STRAY_ON_B] * 2


@pytest.mark.parametrize("rt", [5, 7])
def test_a_whole_message_shows_that_an_answer_elsewhere_is_on_the_wrong_bus(heard, rt):
    found, said = heard(
        pair("D0,D1", line(*message(10, rt), command(200))) | pair("D2,D3", line(status(200)))
    )
    assert found[1:] == [UNANSWERED, STRAY_ON_B]
    assert "answered on the other" in said


@pytest.mark.parametrize("names", [("D0,D1", "D2,D3"), ("x_p,x_n", "y_p,y_n")])
@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (message(10), message(200), [GOOD, GOOD_ON_B]),
        (message(10), message(10, data=0x2222), [GOOD, "B 2861 2222 2800"]),
        ([command(10)], message(60), [UNANSWERED, GOOD_ON_B]),
        ([command(10)], [command(56)], [UNANSWERED, "B 2861 1111 !"]),
        ([(10, halves(0x2C02, True))], [(34, halves(0x2C02, True))], ["A 2C02 !", "B 2C02 !"]),
    ],
    ids=["in turn", "at once", "retry", "unanswered retry", "mode command again"],
)
def test_two_buses_stay_two(heard, names, first, second, expected):
    assert heard(pair(names[0], line(*first)) | pair(names[1], line(*second)))[0] == expected


def test_the_same_words_on_buses_named_a_and_b_are_no_copy(heard):
    assert heard(pair("a_p,a_n", BUS) | pair("b_p,b_n", BUS)) == ([GOOD, GOOD_ON_B] * 2, "")


def test_traces_that_part_only_late_are_no_copies():
    common = [burst for n in range(40) for burst in message(10 + 80 * n)]
    first, second = (line(*common, *message(time), length=8000) for time in (3400, 3600))
    assert listing(read(vcd(pair("x_p,x_n", first) | pair("y_p,y_n", second)))[0]) == [GOOD] * 42


@pytest.mark.parametrize("delay", [0, 1, 6])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_copy_is_read_once_from_the_original(delay, sign):
    messages, said = read(vcd(pair("tb.q_p,tb.q_n", sign * np.roll(BUS, delay)) | pair("tb.d_p,tb.d_n", BUS)))
    assert (listing(messages), messages[0].time_ns) == ([GOOD] * 2, 10_000)
    assert "left out as copies tb.q_p minus tb.q_n" in said


@pytest.mark.parametrize("name", ["line", "first_reset"])
def test_a_vector_of_any_name(name):
    wires = {"state": np.arange(LENGTH) // 50 % 4, name: BUS % 3 * 2 % 3, "busy": BUS != 0}
    messages, said = read(vcd(wires))
    assert listing(messages) == [GOOD] * 2
    assert said == f"took {name} as bus A; --traces chooses otherwise"


def test_a_busy_wire_that_makes_a_malformed_word_is_no_bus():
    wires = pair("rx_p,rx_n", BUS) | {"busy": line((400, halves(0x1234, True, held=9))) > 0}
    assert listing(read(vcd(wires))[0]) == [GOOD] * 2


def test_vectors_with_a_wire_for_each_bus():
    on_a, on_b = line(*message(200)), line(*message(10))
    wires = {"rx_p": 2 * (on_b > 0) + (on_a > 0), "rx_n": 2 * (on_b < 0) + (on_a < 0)}
    assert listing(read(vcd(wires))[0]) == [GOOD_ON_B, GOOD]
    assert listing(read(vcd(wires), traces="rx_p[1],rx_n[1]")[0]) == [GOOD]


def test_one_transmitter_that_is_switched_between_the_buses(heard):
    wires = pair("rxa_p,rxa_n", line(command(10))) | pair("rxb_p,rxb_n", line(command(200)))
    wires |= pair("tx_p,tx_n", ANSWERS)
    assert heard(wires)[0] == [GOOD, GOOD_ON_B]
    assert heard(wires, traces="1,2+5,6;3,4+5,6") == ([GOOD, GOOD_ON_B], "")


@pytest.mark.parametrize(("gate", "sends_high"), [("tx_inh", False), ("tx_inhibit_n", True)])
def test_an_inhibited_answer_does_not_reach_the_bus(heard, gate, sends_high):
    wires = pair("rx_p,rx_n", COMMANDS) | pair("tx_p,tx_n", ANSWERS)
    wires[gate] = (np.arange(LENGTH) < 300) == sends_high
    assert heard(wires)[0] == [GOOD, UNANSWERED]
    assert heard(wires, traces=f"rx_p,rx_n+tx_p,tx_n,{gate}") == ([GOOD, UNANSWERED], "")
    wires[gate] = np.full(LENGTH, not sends_high)
    found, said = heard(wires)
    assert (found, f"ignored {gate}" in said) == ([GOOD] * 2, True)


def test_a_copy_of_a_transmitters_pins_does_not_bypass_their_inhibit_pin():
    wires = pair("rx_p,rx_n", COMMANDS) | pair("w,x", ANSWERS) | pair("dut.tx_p,dut.tx_n", ANSWERS)
    wires["dut.tx_inh"] = np.arange(LENGTH) > 300
    assert listing(read(vcd(wires))[0]) == [GOOD, UNANSWERED]


@pytest.mark.parametrize("steps_off", [1, 2, 3])
def test_unnamed_wires_that_are_both_off_at_each_crossing(steps_off):
    levels = np.repeat(BUS, 5)
    levels *= levels == np.roll(levels, steps_off)
    assert listing(read(vcd(pair("w,x", levels), step=1))[0]) == [GOOD] * 2


def test_traces_joins_and_parts_pairs(heard):
    wires = pair("A+,A-", COMMANDS) | pair("B+,B-", ANSWERS)
    assert heard(wires, traces="A+,A-+B+,B-") == ([GOOD] * 2, "")
    assert heard(wires, traces="A+,A-;B+,B-") == ([UNANSWERED, STRAY_ON_B] * 2, "")


def test_a_collision_on_joined_traces_is_said(heard):
    found, said = heard(
        pair("rx_p,rx_n", line(command(10))) | pair("tx_p,tx_n", line(status(0, silence_us=0)))
    )
    assert (found, "different words at once in 1 place" in said) == ([UNANSWERED, "A 2800 !"], True)


@pytest.mark.parametrize("words", [[0x2861, 0x1111], [0x2C02], [0x2860, *range(32)]], ids=len)
@pytest.mark.parametrize("sign", [1, -1])
def test_syncs_tell_the_polarity_of_a_core_with_even_parity(words, sign):
    sent = [level for at, word in enumerate(words) for level in halves(word, at == 0, parity=False)]
    levels = line((10, sent), (14 + 20 * len(words), halves(0x2800, True, parity=False)), length=1500)
    [found], said = read(vcd(pair("bus_p,bus_n", sign * levels)))
    assert list(found.words) == [*words, 0x2800]
    assert {detail.faults for detail in found.details} == {("parity",)}
    assert ("swapped" in said) == (sign < 0)


def test_a_gap_before_every_data_word_is_no_inversion():
    levels = line((10, halves(0x2868, True)), *((32 + 22 * n, halves(n)) for n in range(8)))
    assert listing(read(vcd(pair("p,n", levels)))[0])[0].startswith("A 2868 0000 0001")


def test_a_lone_status_word_with_the_wrong_sync_is_no_inversion(heard):
    found, said = heard(pair("rx_p,rx_n", line(command(10))) | pair("tx_p,tx_n", line((54, halves(0x2800)))))
    assert (found, "swapped" in said) == ([f"{GOOD} !"], False)


def test_polarity_overrides_the_syncs(heard):
    levels = line(command(10))
    assert heard(pair("p,n", -levels), polarity="inverted") == ([UNANSWERED], "")
    assert heard(pair("p,n", -levels), polarity="normal") == (["A D79E EEEE !"], "")
    assert heard(pair("p,n", levels), polarity="inverted") == (["A D79E EEEE !"], "")


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({}, "different words are on tb.x.p minus tb.x.n, tb.y.p minus tb.y.n, tb.z.p minus tb.z.n$"),
        ({"traces": "p"}, "named 'p': tb.x.p, tb.y.p, tb.z.p$"),
        ({"traces": "z"}, "no trace 'z'; it holds tb.z.p, tb.z.n, tb.other0"),
        ({"traces": "x.p,x.p"}, "--traces takes"),
        ({"traces": "x.p;x.p"}, "--traces takes"),
        ({"traces": "x.p+"}, "no trace ''"),
        ({"polarity": "up"}, "--polarity takes normal, inverted or auto, not 'up'"),
    ],
)
def test_refusals_list_the_traces_that_matter(options, why):
    wires = {f"tb.other{n}": np.zeros(LENGTH, bool) for n in range(30)}
    for n, scope in enumerate("xyz"):
        wires |= pair(f"tb.{scope}.p,tb.{scope}.n", line(*message(10 + 100 * n)))
    with pytest.raises(Error, match=why):
        read(vcd(wires), **options)


def test_the_pieces_of_a_long_dump_leave_no_trace(monkeypatch):
    monkeypatch.setattr(reader, "_AT_ONCE", 7)
    wires = pair("rx_p,rx_n", COMMANDS) | pair("tx_p,tx_n", ANSWERS) | {"tx_inh": ANSWERS == 0}
    assert listing(read(vcd(wires))[0]) == [GOOD] * 2


def simulated(folder, pins):
    settings = [f"-Pterminal_tb.{name}=1" for name in pins.split()]
    compiler = ["iverilog", "-o", "bench", *settings, HELPERS / "terminal_tb.v"]
    for program in (compiler, ["vvp", "bench"]):
        subprocess.run(program, cwd=folder, check=True, capture_output=True, timeout=60)
    return folder / "terminal.vcd"


@pytest.mark.parametrize(
    "pins", ["", "ACTIVE_LOW", "IDLE_HIGH", "INHIBIT", "ECHO", "ACTIVE_LOW IDLE_HIGH INHIBIT ECHO"]
)
def test_a_healthy_verilog_terminal(tmp_path, pins):
    messages, _ = read(simulated(tmp_path, pins).read_bytes())
    assert listing(messages) == [GOOD, "B 2861 2222 2800", "A 2861 3333 2800"]


@pytest.mark.parametrize("pins", ["", "INHIBIT", "ECHO"])
def test_a_verilog_terminal_that_answers_on_the_wrong_bus(tmp_path, pins):
    messages, _ = read(simulated(tmp_path, f"WRONG_BUS {pins}").read_bytes())
    assert listing(messages)[:4] == [UNANSWERED, STRAY_ON_B, "B 2861 2222 !", "A 2800 !"]


def test_check_passes_a_healthy_terminal_unless_told_that_it_is_inverted(tmp_path):
    dump = simulated(tmp_path, "INHIBIT")
    assert "txb_n while terminal_tb.txb_inh is low as bus B" in run("check", dump).err
    run("check", dump, "--polarity", "inverted", status=1)


def test_one_transmitter_that_answers_two_numbered_buses(heard):
    wires = pair("rx0_p,rx0_n", line(command(10))) | pair("rx1_p,rx1_n", line(command(200)))
    assert heard(wires | pair("tx_p,tx_n", ANSWERS))[0] == [GOOD, GOOD_ON_B]


def test_an_answer_on_both_numbered_buses_is_no_copy(heard):
    found, _ = heard(pair("bus0_p,bus0_n", line(*message(10))) | pair("bus1_p,bus1_n", line(status(10))))
    assert found == [GOOD, STRAY_ON_B]


def test_a_short_answer_from_the_wrong_address_is_no_new_command(heard):
    """As a receive command, 3100 would ask for 32 words."""
    sent = line((10, transmission([0x2C62])), (36, transmission([0x3100, 1])))
    assert heard(pair("bus_p,bus_n", sent))[0] == ["A 2C62 3100 0001 !"]
