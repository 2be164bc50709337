"""Each test is named for its paragraph of MIL-STD-1553B."""

import pytest

from mil1553.errors import Error
from mil1553.model.message import WordDetail
from mil1553.sim import Subsystem, Terminal
from mil1553.sim.machine import Machine
from tests.helpers.hand_driven_bus import PAIR, PARITY, RECEIVE, TRANSMIT, US, Bench, burst, rt5, rt6, seen

DATA = "2800 5A01 5A02"


class Unit(Subsystem):
    def __init__(self, **attributes):  # and no call of the base's
        vars(self).update(attributes, modes=[])

    def mode_command(self, mode, word, time_ns):
        self.modes.append((mode, word))
        super().mode_command(mode, word, time_ns)


@pytest.fixture(params=[0, 31], ids=["sa0", "sa31"])
def mode(request):
    """30.4.1: the two subaddresses mean the same."""
    return lambda code, tr=1, rt=5: f"{rt << 11 | tr << 10 | request.param << 5 | code:04X}"


def test_4_3_3_5_1_5_a_count_of_zero_is_32():
    assert Bench().ask("2C60") == DATA + " 0000" * 30


@pytest.mark.parametrize(("accepts", "status"), [(False, "2800"), (True, "2802")])
def test_4_3_3_5_1_7_1_dynamic_bus_control(mode, accepts, status):
    ask = Bench(rt5(accepts_bus_control=accepts)).ask
    assert [ask(mode(0)), ask(RECEIVE)] == [status, "2800"]


def test_4_3_3_5_1_7_2_and_12_synchronize(mode):
    ask = Bench(Terminal(5, subsystem=(unit := Unit()))).ask
    assert [ask(mode(1)), ask(mode(17, 0) + " 1234")] == ["2800", "2800"]
    assert unit.modes == [(1, None), (17, 0x1234)]


def test_4_3_3_5_1_7_3_transmit_status_word_alters_nothing(mode):
    ask = Bench().ask
    assert [ask("2862 1111"), ask(mode(2)), ask(mode(2), "B")] == ["", "2C00", "2C00"]


@pytest.mark.parametrize(("wait", "answer"), [(99_999.999, "2808"), (100_000, DATA)])
def test_4_3_3_5_1_7_4_and_30_4_4_self_test(mode, wait, answer):
    # The status word's parity bit crosses zero at 43.5 µs, and a sync 1.5 µs after its start.
    heard = Bench(rt5(self_test_time_ns=100_000 * US)).play(burst(mode(3)), burst(TRANSMIT, 42 + wait))
    assert [row[3] for row in seen(heard)] == [f"{mode(3)} 2800", f"2C62 {answer}"]


@pytest.mark.parametrize(("here", "other"), ["AB", "BA"])
def test_4_3_3_5_1_7_5_and_6_transmitter_shutdown(mode, here, other):
    ask = Bench().ask
    assert [ask(mode(4), here), ask(TRANSMIT, other), ask(TRANSMIT, here)] == ["2800", "", DATA]
    assert [ask(mode(5), other), ask(TRANSMIT, other)] == ["", ""]
    assert [ask(mode(5), here), ask(TRANSMIT, other)] == ["2800", DATA]


def test_4_3_3_5_1_7_7_and_8_inhibit_terminal_flag(mode):
    ask = Bench(Terminal(5, subsystem=Unit(terminal_flag=True))).ask
    commands = (RECEIVE, mode(6), RECEIVE, mode(7), RECEIVE)
    assert list(map(ask, commands)) == ["2801", "2800", "2800", "2801", "2801"]


def test_4_3_3_5_1_7_9_reset_answers_first_and_then_forgets(mode):
    ask = Bench(Terminal(5, subsystem=Unit(terminal_flag=True))).ask
    assert list(map(ask, (mode(6), mode(4), mode(8)))) == ["2800"] * 3
    assert ask(RECEIVE, "B") == "2801"


def test_4_3_3_5_1_7_10_and_17_reserved_codes_are_illegal(mode):
    commands = [mode(code) for code in (*range(9, 16), *range(22, 32))]
    commands += [mode(code, 0) + " 0001" for code in range(22, 32)]
    assert set(map(Bench().ask, commands)) == {"2C00"}


def test_4_3_3_5_1_7_11_transmit_vector_word(mode):
    class Asking(Subsystem):
        service_request, vector_word = True, 0xBEEF

    ask = Bench(Terminal(5, subsystem=Asking())).ask
    assert [ask(RECEIVE), ask(mode(16)), ask(RECEIVE)] == ["2900", "2900 BEEF", "2800"]


def test_4_3_3_5_1_7_13_transmit_last_command(mode):
    ask = Bench().ask
    assert [ask("2862 1111"), ask(mode(18)), ask(mode(18))] == ["", "2C00 2862", "2C00 2862"]
    assert [ask(mode(2)), ask(mode(18))] == ["2C00", f"2C00 {mode(2)}"]
    assert [ask("F821 0001"), ask("3482"), ask(mode(18))][2] == "2810 F821"


def test_4_3_3_5_1_7_14_transmit_bit_word(mode):
    ask = Bench(Terminal(5, subsystem=Unit(bit_word=0x0B17))).ask
    assert [ask(mode(code)) for code in (19, 2, 18, 19)][::3] == ["2800 0B17"] * 2


def test_4_3_3_5_1_7_15_and_16_selected_transmitter_shutdown(mode):
    ask = Bench().ask
    assert [ask(mode(20, 0) + " 0000"), ask(TRANSMIT), ask(TRANSMIT, "B")] == ["2800", DATA, DATA]
    assert [ask(mode(20, 0) + " 0001"), ask(TRANSMIT, "B")] == ["2800", ""]
    assert [ask(mode(21, 0) + " 0001", "B"), ask(TRANSMIT, "B")] == ["", ""]
    assert [ask(mode(21, 0) + " 0001"), ask(TRANSMIT, "B")] == ["2800", DATA]


def test_4_3_3_5_3_8_busy_moves_no_data():
    ask = Bench(Terminal(5, subsystem=(unit := Unit(busy=True, service_request=True)))).ask
    assert [ask(TRANSMIT), ask(RECEIVE), ask("2C10")] == ["2908"] * 3
    assert (unit.received, unit.service_request) == ({}, True)


def test_4_3_3_5_4_status_is_reset_and_lasting_conditions_return():
    ask = Bench(Terminal(5, subsystem=(unit := Unit(subsystem_flag=True)))).ask
    assert [ask("F822 0001"), ask("2C02"), ask(RECEIVE)] == ["", "2C14", "2804"]
    unit.subsystem_flag = False
    assert [ask("2C02"), ask(RECEIVE)] == ["2804", "2800"]


def test_4_3_3_6_7_1_broadcast_data():
    ask = Bench(taker := rt5(), other := rt6(broadcast=False)).ask
    assert [ask("F821 0007"), ask("2C02"), ask("3402")] == ["", "2810", "3000"]
    assert (taker.subsystem.received, other.subsystem.received) == ({1: (7,)}, {})


def test_4_3_3_6_7_2_broadcast_rt_to_rt_leaves_out_the_transmitter():
    ask = Bench(taker := rt5(), sender := rt6()).ask
    assert [ask("F822 c3482"), ask("2C02"), ask("3402")] == ["3000 6A01 6A02", "2810", "3000"]
    assert (taker.subsystem.received, sender.subsystem.received) == ({1: (0x6A01, 0x6A02)}, {})


@pytest.mark.parametrize("code", [*range(9), *range(16, 22)])
def test_4_3_3_6_7_3_and_4_broadcast_mode_commands(mode, code):
    ask = Bench().ask
    assert ask(mode(code, 0, 31) + " 0000" if code in (17, 20, 21) else mode(code, 1, 31)) == ""
    assert ask("2C02") == ("2C10" if code in (0, 2, 16, 18, 19) else "2810")


@pytest.mark.parametrize("response", [4, 12])
def test_4_3_3_8_response_time(response):
    (transfer,) = Bench(rt5(response_time_ns=response * US)).play(burst(TRANSMIT))
    assert (transfer.gaps_ns, transfer.end_ns) == ((response * US,), (78 + response) * US)


@pytest.mark.parametrize(
    ("faults", "command", "end"),
    [
        (["babble"], TRANSMIT, 824),
        (["too_many_words amount=200"], TRANSMIT, 824),
        (["babble", "too_many_words", "too_many_bits amount=3"], TRANSMIT, 824),
        (["too_many_words amount=200"], RECEIVE, 800),
        (["babble amount=100"], TRANSMIT, 2084),  # the timer has failed
    ],
)
def test_4_4_1_3_fail_safe(faults, command, end):
    bench = Bench(faults=[f"{fault} count=1" for fault in faults])
    assert [transfer.end_ns for transfer in bench.play(burst(command))] == [end * US]
    assert bench.ask(TRANSMIT) == DATA


def test_4_4_3_2_a_command_supersedes_on_the_same_bus():
    assert seen(Bench().play(burst("2862 1111"), burst(TRANSMIT, 42)))[-1] == (
        42,
        126,
        "A",
        f"2C62 {DATA}",
        "",
    )
    slow = Bench(rt5(response_time_ns=100 * US)).play(burst(TRANSMIT), burst("2C02", 40))
    assert [row[3] for row in seen(slow)] == ["2C62", "2C02", "2800"]


@pytest.mark.parametrize("defect", [PARITY, WordDetail(faults=("inverted_sync",))])
def test_4_4_3_3_an_invalid_command_leaves_no_trace(defect):
    ask = Bench().ask
    assert [ask("2C01"), ask(TRANSMIT, defects={0: defect}), ask("2C12")] == ["2800", "", "2800 2C01"]


def test_4_4_3_4_illegal_commands():
    terminal = rt5(receive={3: [2]}, transmit=[3], mode_codes=[2])
    ask = Bench(terminal).ask
    assert set(map(ask, ("2861 0001", "2881 0001", "2C82", "2C01", "2C13"))) == {"2C00"}
    assert (ask("2882 0001"), terminal.subsystem.received) == ("", {})
    assert [ask(RECEIVE), ask(TRANSMIT), ask("2BC1 0001")] == ["2800", DATA, "2800"]


def test_4_4_3_4_detection_is_optional():
    ask = Bench(terminal := rt5(receive=[], transmit=[], detects_illegal=False)).ask
    assert [ask(RECEIVE), ask(TRANSMIT), terminal.subsystem.received] == ["2800", "2800 0000 0000", {}]


@pytest.mark.parametrize(
    ("words", "defect"),
    [
        ("2862", None),
        ("2862 1111", None),
        ("2862 1111 2222 3333", None),
        ("2811", None),
        ("2C62 1111", None),
        (RECEIVE, PARITY),
        (RECEIVE, WordDetail(faults=("inverted_sync",))),
        (RECEIVE, WordDetail(faults=("manchester",))),
        (RECEIVE, WordDetail(faults=("bit_count",), extra_bits=1)),
        (RECEIVE, WordDetail(faults=("gap",))),  # 4.4.1.2
    ],
)
def test_4_4_3_6_invalid_data(words, defect):
    ask = Bench(terminal := rt5()).ask
    assert [ask(words, defects={2: defect} if defect else {}), ask("2C02")] == ["", "2C00"]
    assert terminal.subsystem.received == {}


@pytest.mark.parametrize(
    ("first", "second", "at", "on_a", "on_b"),
    [
        (TRANSMIT, "2C02", 2, "2C62", "2C02 2800"),  # before the answer
        (TRANSMIT, "2C02", 44, "2C62 2800 5A01", "2C02 2800"),  # during it
        (TRANSMIT, "3062 c2C62", 24, "2C62 2800 5A01", f"3062 2C62 {DATA} 3000"),
        (TRANSMIT, "FC01", 44, "2C62 2800 5A01", "FC01"),
        (RECEIVE, "2C01", 10, RECEIVE, "2C01 2800"),  # while it receives
        (PAIR, "2C01", 50, "2862 3482 3000 6A01 6A02", "2C01 2800"),
        (TRANSMIT, "3402", 44, f"2C62 {DATA}", "3402 3000"),  # another terminal's command does not
    ],
)
def test_4_6_3_2_a_command_on_the_other_bus_supersedes(first, second, at, on_a, on_b):
    heard = Bench(terminal := rt5(), rt6()).play(burst(first), burst(second, at, "B"))
    assert [row[2:4] for row in seen(heard)] == [("A", on_a), ("B", on_b)]
    assert terminal.subsystem.received == {}


@pytest.mark.parametrize(("wait", "answer"), [(4999.999, ""), (5000, f" {DATA}")])
def test_30_4_3_reset_time(mode, wait, answer):
    heard = Bench(rt5(reset_time_ns=5000 * US)).play(burst(mode(8)), burst(TRANSMIT, 42 + wait, "B"))
    assert [row[3] for row in seen(heard)] == [f"{mode(8)} 2800", f"2C62{answer}"]


def test_30_7_wrap_around():
    ask = Bench().ask
    assert [ask("2BC2 FFFF 8001"), ask("2FC2")] == ["2800", "2800 FFFF 8001"]


@pytest.mark.parametrize(
    ("response_time_ns", "answer", "status"), [(17_000, " 2800", "2800"), (17_001, "", "2C00")]
)
def test_30_9_rt_to_rt_time_out(response_time_ns, answer, status):
    # From parity to sync: the transmit command, the response time and the status word, 20 + 17 + 20 µs.
    ask = Bench(rt5(), rt6(response_time_ns=response_time_ns), time_out_ns=30 * US).ask
    assert [ask(PAIR), ask("2C02")] == [f"3000 6A01 6A02{answer}", status]


def test_30_9_the_receiver_needs_the_transmitters_data():
    for others in ([], [Terminal(6, subsystem=Unit(busy=True))]):
        ask = Bench(rt5(), *others).ask
        assert [ask(PAIR), ask("2C02")] == ["3008" if others else "", "2C00"]


def test_1553a():
    ask = Bench(rt5(edition="1553A"), Terminal(31, edition="1553A")).ask
    assert [ask("2FE2"), ask("2C13"), ask("F821 0001")] == ["2800 0000 0000", "2800", "F800"]
    assert [ask("2C04"), ask(TRANSMIT, "B")] == ["2800", DATA]


def test_a_subsystem_needs_no_init_and_may_use_properties():
    class Clock(Unit):
        service_request = property(lambda self: True)

        def transmit(self, sa, count, time_ns):
            yield from (time_ns // US, *self.received[sa], 9)

    ask = Bench(Terminal(5, subsystem=Clock())).ask
    assert [ask(RECEIVE), ask(TRANSMIT), ask("2C10")] == ["2900", "2900 01F8 1111", "2900 0000"]


def test_a_subsystem_may_hold_its_data_in_its_class():
    assert (
        Bench(Terminal(5, subsystem=type("Fixed", (Subsystem,), {"data": {3: [1]}})())).ask("2C61")
        == "2800 0001"
    )


def test_a_terminal_answers_before_time_zero():
    assert Machine(rt5()).hear(burst(TRANSMIT, -500)).words == [0x2800, 0x5A01, 0x5A02]


@pytest.mark.parametrize("words", [None, 7, [0x10000], [-1], [1.5], "ab"])
def test_a_subsystem_that_gives_no_words_is_named(words):
    with pytest.raises(Error, match="RT 5: Subsystem must give"):
        Bench(Terminal(5, subsystem=Subsystem(data={3: words}))).ask(TRANSMIT)


@pytest.mark.parametrize(
    "options",
    [{"rt": 31}, {"subsystem": Subsystem}, {"edition": "B"}, {"receive": 3}, {"transmit": {3: 2}},
     {"mode_codes": "2"}, {"reset_time_ns": "5ms"}, {"self_test_time_ns": -1}, {"response_time_ns": 6},
     {"wrap_around": 0}, {"edition": []}],
)  # fmt: skip
def test_wrong_settings_are_refused(options):
    with pytest.raises(Error, match=f"(?i){next(iter(options))}"):
        Terminal(**{"rt": 5} | options)


def test_30_6_broadcast_data_can_be_told_apart():
    class Apart(Subsystem):
        def receive_broadcast(self, sa, words, time_ns):
            self.received[-sa] = words

    unit = Apart()
    bench = Bench(Terminal(5, subsystem=unit))
    assert (bench.ask("F861 0001"), bench.ask("2861 0002")) == ("", "2800")
    assert unit.received == {-3: (1,), 3: (2,)}
