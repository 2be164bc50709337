"""Small designs in Icarus, whose pins do just what the test says."""

import re

import pytest

from mil1553.sim import Device, HdlDevice
from mil1553.sim.devices.bus import DeviceBus
from mil1553.sim.faults import faults_from
from tests.helpers.hand_driven_bus import TRANSMIT, US, burst, rt5, seen
from tests.helpers.hdl import DATA_SYNC, LEVELS, PORTS, edges, halves, module

STATUS, DATA = halves(0x2800), halves(0x1234, DATA_SYNC)
ANSWER = STATUS + DATA + DATA
# What the player sends at each address, and how long after a transmission on bus A it begins.
PLAYS = {
    0: (4_001, "a", ANSWER),
    1: (4_000, "a", STATUS + halves(0x1234, DATA_SYNC, odd=False) + DATA + "-+"),
    2: (4_000, "a", STATUS + DATA + "...." + DATA),
    3: (4_000, "a", STATUS + 60 * DATA),
    4: (12_250, "a", ANSWER),
    5: (50_000, "b", halves(0x2C62)),
}


class Listener(Device):
    def power_up(self):
        self.log = []

    def activity(self, bus):
        self.log.append((self.now_ns / US, "activity"))

    def hear(self, word):
        self.log.append((word.start_ns / US, word.end_ns / US, word.value, *word.faults))

    def silence(self, bus):
        self.log.append((self.now_ns / US, "silence"))


@pytest.fixture(scope="module")
def player(tmp_path_factory):
    """A design with no clock and its own pin names. It waits 20 µs from an edge on bus A, and then plays."""
    folder = tmp_path_factory.mktemp("player")
    cases = []
    for number, (delay_ns, bus, levels) in PLAYS.items():
        steps = (f"{bus} = 2'b{['00', '10', '01'][LEVELS[sign]]}; #500;" for sign in levels)
        cases.append(f"{number}: begin #{delay_ns}; {' '.join(steps)} {bus} = 0; end")
    body = f"""
        reg [1:0] a = 0, b = 0;
        assign {{TXA, TXAN}} = reset_n && enable == 5 ? a : 2'bxx;
        assign {{tx_b_inhibit, tx_b_p, tx_b_n}} = b ? {{1'b0, b}} : 3'b11x;
        always @(negedge reset_n) begin disable play; a = 0; end
        always begin : play
            @(negedge RXAN) #(WORD_NS) case (rt_address) {" ".join(cases)} endcase
        end"""
    ports = "input reset_n, RXA, RXAN, input [4:0] rt_address, enable, output TXA, TXAN, tx_b_p, tx_b_n, tx_b_inhibit"
    module(folder, body, ports, "parameter WORD_NS = 0")
    (folder / "player.yaml").write_text("""
        sources: "*.v"
        top: unit
        parameters: {WORD_NS: 20000}
        ties: {enable: 5}
        pins:
          clock: none
          reset: ~reset_n
          rx_a_p: ~RXAN
          rx_a_n: ~RXA
          tx_a_p: TXA
          tx_a_n: TXAN
          rx_b_p: none
          rx_b_n: none
    """)
    device = HdlDevice(folder / "player.yaml", 5)
    yield device
    device.close()


def playing(player, number, *others, faults=()):
    player.set_hook("address", number)
    bus = DeviceBus([player, *others], faults_from(faults))
    bus.command(burst(TRANSMIT, at=10))
    return bus


def test_a_design_has_the_hooks_that_it_has_pins_for(player):
    assert player.hooks == ("address",)


@pytest.mark.parametrize("step_ns", [None, 1, 333, 20_000])
def test_an_answer_keeps_its_time_to_the_nanosecond_however_the_bus_is_run(player, step_ns):
    listener = Listener(9)
    bus = playing(player, 0, listener)
    for until_ns in range(33_900, 34_100 if step_ns == 1 else 100_000, step_ns) if step_ns else ():
        bus.run(until_ns)
    bus.run()
    assert seen(bus.take(final=True)) == [(10, 94.001, "A", "2C62 2800 1234 1234", "")]
    assert listener.log[3:] == [
        (34.001, "activity"),
        (34.001, 54.001, 0x2800),
        (54.001, 74.001, 0x1234),
        (74.001, 94.001, 0x1234),
        (94.001, "silence"),
    ]


def test_other_devices_hear_the_faults_that_the_pins_had(player):
    listener = Listener(9)
    playing(player, 1, listener).run()
    assert listener.log[4:7] == [(34, 54, 0x2800), (54, 74, 0x1234, "parity"), (74, 95, 0x1234, "bit_count")]


@pytest.mark.parametrize(
    ("number", "messages"),
    [
        (2, [(10, 96, "A", "2C62 2800 1234 1234", "format")]),
        (4, [(10, 30, "A", "2C62", "no_response"), (42.25, 102.25, "A", "2800 1234 1234", "word_count")]),
    ],
)
def test_the_monitor_sees_a_gap_and_a_late_answer(player, number, messages):
    bus = playing(player, number)
    bus.run()
    found = seen(bus.take(final=True))
    assert [each[:4] for each in found] == [each[:4] for each in messages]
    assert all(due[4] in each[4] for each, due in zip(found, messages, strict=True))


def test_a_babble_lasts_as_long_as_the_pins_are_driven(player):
    bus = playing(player, 3)
    assert not bus.run_until_quiet(10 * US, 900 * US)
    assert bus.run_until_quiet(10 * US, 2000 * US)
    assert bus.last_end_ns == (34 + 61 * 20) * US


def test_a_loss_of_power_cuts_a_word_short(player):
    listener = Listener(9)
    bus = playing(player, 3, listener)
    bus.run(61 * US)
    bus.ports[0].power_down()
    bus.run()
    assert listener.log[-2:] == [(54, 61, 0x1000, "bit_count"), (61, "silence")]


@pytest.mark.parametrize(
    ("fault", "words", "last_word"),
    [
        ("no_power rt=5 start=61us", "2C62 2800 1000", (54, 61, 0x1000, "bit_count")),
        ("cut_stub rt=5 start=74us", "2C62 2800 1234", (54, 74, 0x1234)),
        ("cut_stub rt=5 until=30us", "2C62", (10, 30, 0x2C62)),
    ],
)
def test_faults_of_the_system_reach_a_design(player, fault, words, last_word):
    listener = Listener(9)
    bus = playing(player, 3, listener, faults=[fault])
    bus.run(200 * US)
    assert [message[3] for message in seen(bus.take(final=True))] == [words]
    assert listener.log[-2] == last_word


def test_a_design_collides_with_another_transmitter(player):
    listener = Listener(9)
    bus = playing(player, 0, listener)
    bus.command(burst("4C01", at=60))
    bus.run()
    assert [word[3:] for word in listener.log[4:7]] == [(), ("manchester",), ("manchester",)]


def test_a_designs_command_cuts_off_an_answer_on_the_other_bus(player):
    """4.6.3.2. The terminal would send 32 words on bus A, but the command on bus B ends at 100 µs."""
    player.rt = None
    player.set_hook("address", 5)
    bus = DeviceBus([player, rt5()])
    bus.command(burst("2C60", at=10))
    bus.run(300 * US)
    player.rt = 5
    first, second = seen(bus.take(final=True))[:2]
    assert first[:3] == (10, 100, "A")
    assert second == (80, 164, "B", "2C62 2800 5A01 5A02", "")


def changes_in(vcd, name):
    """The time in ns of each change of a one-bit signal after time 0, and its value."""
    (code,) = set(re.findall(rf"\$var \w+ 1 (\S+) {name} ", vcd))
    found, time_ps = [], 0
    for line in vcd.splitlines():
        if line.startswith("#"):
            time_ps = int(line[1:])
        elif line[1:] == code and time_ps:
            found.append((time_ps // 1000, line[0]))
    return found


def test_the_waves_show_the_receive_pins_with_their_faults_gaps_and_echo(tmp_path):
    body = "assign clock_may_stop = 1; initial begin #100100 tx_b_p = 1; #1500 tx_b_p = 0; end"
    module(tmp_path, body, f"{PORTS}, output clock_may_stop")
    (tmp_path / "unit.yaml").write_text(
        "{sources: unit.v, top: unit, clock: 4MHz, echo: true, waves: run.vcd}"
    )
    (tmp_path / "run.vcd").write_text("an earlier run")
    faults = faults_from(["manchester word=command bit=5 level=high", "gap word=data duration=2.25us"])
    bus = DeviceBus([HdlDevice(tmp_path / "unit.yaml", 5)], faults)
    bus.command(burst("2861 1234", at=1, bus="B"))
    bus.run(100 * US)
    bus.close()

    assert (tmp_path / "run.vcd").read_text() == "an earlier run"
    vcd = (tmp_path / "run-2.vcd").read_text()
    command = halves(0x2861)
    # The reset and the start take 10 µs of the simulator's time.
    due = edges(command[:8] + "++" + command[10:], 11_000) + edges(DATA, 33_250) + edges("+++", 100_100)
    for name, sign in (("rx_b_p", 1), ("rx_b_n", -1)):
        before = [0, *(level for _, level in due)]
        assert changes_in(vcd, name) == [
            (time_ns, "01"[level == sign])
            for (time_ns, level), old in zip(due, before, strict=False)
            if sign in (level, old)
        ]
    assert changes_in(vcd, "rst") == [(5000, "0")]
    # The clock rests within 20 µs of the last edge, and goes on in phase after the next.
    rises = [time_ns for time_ns, level in changes_in(vcd, "clk") if level == "1"]
    assert rises[:250] == list(range(250, 62_501, 250))
    assert next(time_ns for time_ns in rises if time_ns > 73_250) == 100_250
