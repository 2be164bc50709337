"""Devices and scenarios' terminals on a socket. Times follow from 20 µs words and figure 8."""

import gc
import sys

import pytest

import mil1553
from mil1553.bus.wire import HeldLevels
from mil1553.scapy import BusSocket, Command, Data, Status, bc_rt, driver, mode, rt_bc, rt_rt
from mil1553.sim import Device, HdlDevice, Program, Terminal
from tests.helpers import c_terminal, hdl
from tests.helpers.hand_driven_bus import US, text


class Answerer(Device):
    """RT 5. On its timer, 10 µs after a transmit command, it sends its status and the data words 1, 2 and so on."""

    rt = 5
    closed = 0

    def hear(self, word):
        if word.sync == "command" and word.value >> 10 == 0b001011:
            is_mode = word.value & 0x3E0 == 0
            self.due = word.bus, [0x2800], range(1, 1 if is_mode else 1 + (word.value & 31))
            self.wake_at(word.end_ns + 8 * US)

    def wake(self):
        self.send(*self.due)

    def close(self):
        self.closed += 1


class Poller(Device):
    """A controller that asks RT 6 for its status, for ever."""

    period_ns = 1000 * US

    def power_up(self):
        self.wake()

    def wake(self):
        self.send("A", [0x3402])
        self.wake_at(self.now_ns + self.period_ns)


class Ticker(Device):
    """Never sends, and never rests."""

    rt = 9

    def power_up(self):
        self.wake()

    def wake(self):
        self.wake_at(self.now_ns + 100_000 * US)


def listing(packets):
    return [(packet.time_ns / US, text(packet.to_message().words)) for packet in packets]


def test_a_device_answers_among_terminals_and_is_closed_once():
    device = Answerer()
    with BusSocket([device, 6, Ticker()]) as bus:
        assert bus.terminal(5) is device
        transfer = bus.sr1(rt_rt(6, 1, 5, 1, wc=2))
        assert (listing(transfer), transfer.gap1_ns) == ([(0, "3022 2C22 2800 0001 0002 3000")], 10 * US)
        assert (bus.now_ns, device.closed) == ((132 + 100) * US, 0)
    bus.close()
    assert device.closed == 1


def test_a_socket_that_is_dropped_leaves_its_device_open():
    device = Answerer()
    BusSocket(device).sr1(mode(5, 1))
    gc.collect(1)
    assert (listing(BusSocket(device).sr1(mode(5, 1))), device.closed) == ([(0, "2C01 2800")], 0)


def test_a_short_gap_waits_for_a_device_that_has_not_begun_to_answer():
    bus = BusSocket(Answerer())
    bus.send([mode(5, 1), mode(5, 2)], gap="4us")
    bus.send(rt_rt(6, 1, 5, 1, wc=1), answer_for=6)
    assert listing(bus.captured) == [(0, "2C01 2800"), (50, "2C02 2800"), (100, "3021 2C21 2800 0001 3000")]


def test_the_gap_counts_from_where_a_device_breaks_off():
    class Quitter(Device):
        rt = 5

        def silence(self, bus):
            self.send(bus, [0x2800], [0] * 100, at_ns=self.now_ns + 4 * US)
            self.wake_at(self.now_ns + 64 * US)

        def wake(self):
            self.stop()

    bus = BusSocket(Quitter(), gap="4us")
    assert listing(bus.sr1(rt_bc(5, 1, wc=2))) == [(0, "2C22 2800 0000 0000")]
    assert bus.now_ns == 86 * US


def test_with_a_device_as_controller_the_socket_waits_and_sniffs():
    poller = Poller()
    bus = BusSocket([poller, 6])
    assert bus.terminal(None) is poller and not bus.sniff()
    assert listing(bus.sniff(count=2)) == [(0, "3402 3000"), (1000, "3402 3000")]
    assert bus.now_ns < 1100 * US
    bus.wait(3500 * US - bus.now_ns)
    assert [time for time, _ in listing(bus.sniff())] == [2000, 3000]
    assert [time for time, _ in listing(bus.sniff(timeout=0.002))] == [4000, 5000]
    assert bus.now_ns == 5500 * US
    assert len(bus.sniff(stop_filter=lambda packet: packet.time_ns == 8000 * US)) == 3


def test_the_socket_answers_a_device_that_is_the_controller():
    with BusSocket(Poller()) as bus:
        bus.send(Status(rt=6, busy=1), at=1024 * US)
    assert listing(bus.captured) == [(0, "3402"), (1000, "3402 3008")]


def test_sniffing_ends_when_the_devices_have_long_been_silent():
    bus = BusSocket(Ticker())
    assert not bus.sniff(count=1) and bus.now_ns == 10**10


def test_a_send_waits_for_another_controller_but_not_for_ever(monkeypatch):
    poller = Poller()
    bus = BusSocket([poller, 6])
    bus.wait("10us")
    assert listing(bus.sr1(mode(6, 1))) == [(144, "3401 3000")]
    monkeypatch.setattr(driver, "MAX_BUSY_NS", 2000 * US)
    poller.period_ns = 50 * US
    bus.wait("1ms")
    with pytest.raises(mil1553.Error, match="has not fallen quiet in 2 ms"):
        bus.sr1(mode(6, 1))
    assert bus.sniff(timeout=0.001)


def test_a_device_that_raises_gives_its_error_and_the_capture_has_the_message_that_did_it():
    class Fragile(Answerer):
        def hear(self, word):
            super().hear(word)
            if word.value == 0xDEAD:
                raise ZeroDivisionError

    device = Fragile()
    with BusSocket([device, 6]) as bus:
        with pytest.raises(ZeroDivisionError):
            bus.send([mode(5, 1), bc_rt(6, 1, [0xDEAD, 2]), mode(6, 1)])
        assert [words for _, words in listing(bus.captured)] == ["2C01 2800", "3022 DEAD 0002 3000"]
        assert bus.sr1(mode(5, 1)).errors.no_response and not bus.sr1(mode(6, 1)).errors
    assert device.closed == 1


def test_a_long_wait_ends_when_a_device_raises():
    class Mistaken(Ticker):
        def hear(self, word):
            self.send("C", [0])

    bus = BusSocket([Poller(), Mistaken(), 6])
    with pytest.raises(mil1553.Error, match='Mistaken, at 20 µs: a bus is "A" or "B"'):
        bus.wait("1h")
    assert listing(bus.captured)[0] == (0, "3402 3000") and bus.now_ns < 5000 * US


def test_every_device_is_closed_although_one_raises():
    class Stubborn(Ticker):
        def close(self):
            raise ZeroDivisionError

    devices = [Answerer(), Stubborn(), Answerer(7)]
    with pytest.raises(ZeroDivisionError):
        BusSocket(devices).close()
    assert (devices[0].closed, devices[2].closed) == (1, 1)


def test_a_class_is_not_a_device():
    with pytest.raises(mil1553.Error, match=r"as in Answerer\(\)"):
        BusSocket(Answerer)


def held(bit, first_half_bit, levels):
    return HeldLevels(
        faults=("manchester",), manchester_bit=bit, first_half_bit=first_half_bit, levels=levels
    )


@pytest.mark.parametrize(
    ("on_command", "on_data", "defects", "syncs"),
    [
        # A command's sync is 111000 and a data word's 000111, in half bits. Bit time 7 begins with half bit 12.
        ("sync_pattern pattern=111100", [], {0: held(2, 0, "111100")}, 0b01),
        ([], "sync_pattern pattern=000110", {1: held(3, 0, "000110")}, 0b01),
        ("manchester bit=7 level=high", "manchester bit=20 level=low", {0: held(7, 12, "11"), 1: held(20, 38, "00")}, 0b01),
        ("sync_pattern pattern=000111", "sync_pattern pattern=111000", {}, 0b10),
        ("sync_pattern pattern=111000", "sync_pattern pattern=000111", {}, 0b01),
    ],
)  # fmt: skip
def test_held_levels_reach_the_bus(on_command, on_data, defects, syncs):
    bus = BusSocket(gap="4us")
    sent = []
    bus._bus.watchers.append(sent.append)
    packet = Command(rt=5, sa=1, faults=on_command) / Data([1], faults={0: on_data})
    transfer = bus.sr1(packet.copy())
    assert [(each.burst.defects, each.burst.command_syncs) for each in sent] == [(defects, syncs)]
    assert bool(transfer.errors.invalid_word) == bool(defects)


SCENARIO = """
channel: 3
controller: {time_out: 30us}
terminals:
  - {rt: 5, response_time: 20us, data: {1: [7, 8]}}
  - {rt: 6, status: [busy]}
"""


def test_a_scenarios_terminals_load_with_its_channel_and_time_out(tmp_path):
    (tmp_path / "bus.yaml").write_text(SCENARIO)
    bus = BusSocket.from_scenario(tmp_path / "bus.yaml", gap="4us")
    bus.send([rt_bc(5, 1, wc=2), mode(6, 1)])
    assert listing(bus.captured) == [(0, "2C22 2800 0007 0008"), (100, "3401 3008")]
    assert bus.captured[0].channel == 3


def test_a_scenarios_schedule_and_faults_stay_out_and_its_terminals_can_be_replaced(tmp_path):
    more = "schedule: [{rt: 6, mode: 2, rate: 1000Hz}]\nfaults: [no_response]"
    (tmp_path / "bus.yaml").write_text(SCENARIO + more)
    bus = BusSocket.from_scenario(tmp_path / "bus.yaml", [Answerer(), Terminal(7)])
    bus.wait("5ms")
    bus.send([rt_bc(5, 1, wc=2), mode([6, 7], 1)])
    assert [words for _, words in listing(bus.captured)] == ["2C22 2800 0001 0002", "3401 3008", "3C01 3800"]


def test_a_short_gap_waits_for_the_answer_to_a_superseding_command_that_looks_like_a_status_word():
    bus = BusSocket(Answerer(), gap="4us")
    bus.send(Command(rt=5, sa=1, wc=4) / Data([1, 2]) / Command(rt=5, mode=1, faults="gap duration=4us"))
    assert listing(bus.captured) == [(0, "2824 0001 0002"), (64, "2C01 2800")]


def test_the_gap_after_an_hdl_designs_answer_is_exact():
    with BusSocket(HdlDevice(hdl.EXAMPLES / "terminal.v", 5), gap="4us") as bus:
        first = bus.sr1(bc_rt(5, 30, [7]))
        end_ns = 3 * 20 * US + first.gap1_ns - 2 * US
        assert listing(bus.sr1(rt_bc(5, 30, wc=1))) == [(end_ns / US + 2, "2FC1 2800 0007")]


def test_sniffing_an_hdl_controller_stops_at_the_count(tmp_path):
    """The design idles for 100 µs, and then sends one command word, a half bit at each tick of its clock."""
    levels = hdl.halves(0x2C02).replace("+", "1").replace("-", "0")
    body = f"""integer n = 0; wire [39:0] levels = 40'b{levels}; wire is_sending = n >= 200 && n < 240;
    always @(posedge clk) begin
        n <= n + 1; tx_a_p <= is_sending && levels[239 - n]; tx_a_n <= is_sending && !levels[239 - n];
    end"""
    with BusSocket([HdlDevice(hdl.module(tmp_path, body)), 5]) as bus:
        assert [words for _, words in listing(bus.sniff(count=1, timeout=0.001))] == ["2C02 2800"]
        assert bus.now_ns < 200 * US


def test_an_hdl_design_that_ends_its_simulation_is_cut_off(tmp_path):
    design = hdl.module(tmp_path, "always @(posedge rx_b_p) $finish;")
    with BusSocket([HdlDevice(design, 5), 6], faults="no_power rt=5 start=1ms until=1100us") as bus:
        with pytest.raises(mil1553.Error, match=r"unit\.v"):
            bus.sr1(mode(6, 1, bus="B"))
        bus.wait("2ms")
        bus.send(mode(6, 2))
    assert [words for _, words in listing(bus.captured)] == ["3401 3000", "3402 3000"]


def test_a_program_answers_on_a_socket_and_takes_hooks(tmp_path):
    program = Program(c_terminal.build(tmp_path), 5)
    with BusSocket([program, 6], gap="4us") as bus:
        bus.send([bc_rt(5, 30, [7, 8]), rt_rt(6, 1, 5, 30, wc=2)])
        program.set_hook("busy", 1)
        bus.send(rt_bc(5, 30, wc=2, bus="B"))
    assert [words for _, words in listing(bus.captured)] == [
        "2BC2 0007 0008 2800",
        "3022 2FC2 2800 0007 0008 3000",
        "2FC2 2808",
    ]


def test_a_program_that_exits_is_cut_off_and_the_socket_goes_on(tmp_path):
    (tmp_path / "brief.py").write_text(
        "input(); print('hello 1', flush=True); input(); print('done 0'); exit(3)"
    )
    with BusSocket([Program([sys.executable, tmp_path / "brief.py"], 5), 6]) as bus:
        with pytest.raises(mil1553.Error, match='exited with status 3 before it had answered "activity 0 A"'):
            bus.sr1(mode(5, 1))
        bus.send(mode(6, 2))
    assert [words for _, words in listing(bus.captured)] == ["2C01", "3402 3000"]
