import io
import math

import numpy as np
import pytest

import mil1553
from mil1553 import Message
from mil1553.io.base.metadata import Metadata
from mil1553.io.base.sink import Sink
from mil1553.io.base.writer import Destination
from mil1553.model.batch import Batch
from mil1553.model.message import WordDetail
from mil1553.network.layout import OPEN, Coupler, Transceiver
from mil1553.network.paths import AS_LAID_OUT, Solver
from mil1553.network.pattern import START_NS, WORDS, Pattern
from mil1553.network.placing import stub_named
from mil1553.network.trace import TraceWriter
from mil1553.protocol.electrical import DIRECT
from tests.helpers.command import SAMPLES
from tests.helpers.layouts import layout, stub
from tests.helpers.measuring import of_file

LEAD_NS = 20_000  # before the first word
STUBS = (stub("BC", 0), stub("RT5", 90), stub("RT7", 180), stub("RT9", 300))
HEALTHY = layout(300, *STUBS)
TO_5, FROM_5, FROM_7 = (0x2861, 0x1234, 0x2800), (0x2C61, 0x2800, 0xABCD), (0x3C61, 0x3800, 0x00FF)


def messages(*transfers, apart_ns=100_000, **settings):
    return [
        Message(index * apart_ns, words, gaps_ns=(6_000, None), time_basis="elapsed", **settings)
        for index, words in enumerate(transfers)
    ]


class Trace:
    def __init__(self, cables, receiver, sent, rate="20M", at_once=1000):
        file, notices = io.BytesIO(), []
        with Sink(file) as sink:
            destination = Destination(sink, Metadata(), notices.append, options={"wave_rate": rate})
            writer = TraceWriter(destination, cables, [each.name for each in cables.stubs].index(receiver))
            for begin in range(0, len(sent), at_once):
                writer.write(Batch.from_messages(sent[begin : begin + at_once]))
            writer.finish()
        self.bytes = file.getvalue()
        self.notices = [notice.text for notice in notices]

    @property
    def columns(self):
        return np.loadtxt(io.BytesIO(self.bytes), delimiter=",", skiprows=1).T

    @property
    def decoded(self):
        return list(mil1553.read(io.BytesIO(self.bytes)))


@pytest.mark.parametrize("receiver", ["BC", "RT7"])
def test_the_ten_formats_cross_a_healthy_bus(receiver):
    sent = list(mil1553.read(SAMPLES / "formats.pcapng"))
    decoded = Trace(HEALTHY, receiver, sent).decoded
    assert [(m.words, m.format, m.errors) for m in decoded] == [(m.words, m.format, m.errors) for m in sent]


def test_each_word_has_the_amplitude_of_its_sender():
    """With no cable, 18 V from one terminal is 4.19 V at another of 1000 ohms, if the source is stiff."""
    plain = Transceiver(18, source_ohms=0, input_ohms=1000, input_henries=math.inf, input_farads=0)
    ideal = {"transceiver": plain, "coupler": Coupler(henries=math.inf, farads=0)}
    cables = layout(0, stub("BC", 0, 0, **ideal), stub("RT5", 0, 0, **ideal))
    _, volts = Trace(cables, "RT5", messages(FROM_5), "100M").columns
    command, status = volts[2_075], volts[4_475]  # the first halves of their syncs, 24 µs apart
    assert (2 * command, 2 * status) == pytest.approx((4.19, 18), abs=0.01)


def test_an_answer_is_late_by_the_cable_between_the_two():
    cables = layout(500, stub("BC", 0, 0), stub("RT5", 500, 0))
    (at_controller,), (at_terminal,) = (Trace(cables, end, messages(TO_5)).decoded for end in ("BC", "RT5"))
    assert at_controller.gaps_ns[0] == pytest.approx(6_000 + 500 * 1.6, abs=25)
    assert at_terminal.gaps_ns[0] == pytest.approx(6_000 - 500 * 1.6, abs=25)


def test_a_long_message_has_no_seams():
    """It takes several convolutions. One transform of the whole, which ngspice checks, must give the same."""
    words = (0xF820, *(0x9E37 * index & 0xFFFF for index in range(32)))
    cables = layout(300, *STUBS, terminators=(78, OPEN))
    _, volts = Trace(cables, "RT7", [Message(0, words)], "100M").columns
    _, expected = Solver(cables, Pattern(words)).waveform(AS_LAID_OUT, 0, 2)
    volts = volts[(LEAD_NS - START_NS) // 10 :][: len(expected)]
    assert np.abs(volts - expected[: len(volts)]).max() < 0.005 * np.ptp(expected)


@pytest.mark.parametrize("far_end", [78, 120, 45])
def test_measure_finds_in_the_trace_what_network_predicts(tmp_path, far_end):
    """The two share no code that measures."""
    cables = layout(300, *STUBS, terminators=(78, far_end))
    path = tmp_path / "trace.csv"
    path.write_bytes(Trace(cables, "RT7", [Message(0, WORDS, errors=("no_response",))], "100M").bytes)
    (controller,) = of_file(path)["buses"][0]["transmitters"]
    predicted = Solver(cables).figures(AS_LAID_OUT, [0], 2)
    assert controller["zero_crossing"]["value"] == pytest.approx(predicted.deviation_ns[0], abs=1)
    assert predicted.weakest[0] <= controller["amplitude"]["value"] <= predicted.strongest[0]


def test_a_lower_rate_takes_some_of_the_same_samples():
    fast, slow = (Trace(HEALTHY, "RT7", messages(TO_5, FROM_7), rate).columns for rate in ("100M", "20M"))
    np.testing.assert_allclose(slow, fast[:, ::5], atol=2e-3)


def test_the_bytes_do_not_depend_on_the_batches():
    sent = messages(TO_5, FROM_7, FROM_5, TO_5, apart_ns=300_000)
    assert Trace(HEALTHY, "BC", sent).bytes == Trace(HEALTHY, "BC", sent, at_once=1).bytes


def test_silences_are_left_out_and_times_are_kept():
    hour_ns = 3600 * 10**9
    trace = Trace(HEALTHY, "BC", messages(TO_5, FROM_7, FROM_5, apart_ns=hour_ns))
    assert trace.columns.shape[1] == 3 * (20 + 64 + 40) * 20
    expected = [LEAD_NS + hours * hour_ns for hours in range(3)]
    assert [m.time_ns for m in trace.decoded] == pytest.approx(expected, abs=20)


def test_both_buses_are_written():
    sent = [*messages(TO_5), Message(10**6, FROM_7, bus="B", gaps_ns=(6_000, None), time_basis="elapsed")]
    assert [(m.bus, m.words) for m in Trace(HEALTHY, "RT9", sent).decoded] == [("A", TO_5), ("B", FROM_7)]


def test_a_recorded_fault_is_sent_too():
    details = (WordDetail(), WordDetail(faults=("parity",)), WordDetail())
    (decoded,) = Trace(HEALTHY, "RT9", messages(TO_5, details=details)).decoded
    assert [detail.faults for detail in decoded.details] == [(), ("parity",), ()]


@pytest.mark.parametrize("fault", ["open", "short", "terminator"])
def test_a_terminal_with_a_faulty_stub_is_silent(fault):
    cables = layout(300, STUBS[0], stub("RT5", 90, fault=fault), *STUBS[2:])
    trace = Trace(cables, "BC", messages(FROM_5, FROM_7))
    assert [(m.silent_rt, m.words) for m in trace.decoded] == [(5, FROM_5[:1]), (None, FROM_7)]
    assert trace.notices == [f"the words of RT5 are left out, since it has `fault: {fault}`"]


def test_a_missing_terminator_breaks_words_a_quarter_wave_from_the_open_end():
    """At 1 MHz that is 156 ft, where the echo cancels the signal (40.8.1). At the end itself the two add up."""
    sent = list(mil1553.read(SAMPLES / "formats.pcapng"))
    cables = layout(300, *STUBS, terminators=(78, OPEN))
    assert sum(bool(m.errors) for m in Trace(cables, "RT7", sent).decoded) > len(sent) / 2
    assert [m.words for m in Trace(cables, "RT9", sent).decoded] == [m.words for m in sent]


def test_a_signal_that_a_terminal_need_not_hear_gets_a_notice():
    """A short across a direct-coupled stub's cable kills the bus (40.5.4)."""
    cables = layout(300, *STUBS, stub("spare", 100, 1, DIRECT, fault="shorted_cable"))
    (notice,) = Trace(cables, "RT7", messages(FROM_7)).notices
    assert notice.startswith("BC can arrive at RT7 under the 0.86 V that a terminal must hear (4.5.2.1.2.1)")
    assert not Trace(HEALTHY, "RT7", messages(FROM_7)).notices


def test_senders_that_the_layout_does_not_name_get_a_place():
    unnamed = layout(300, stub("RT9", 150), stub("computer", 0), stub("radio", 300), stub("radar", 100))
    named = layout(300, stub("RT9", 150), stub("BC", 0), stub("RT5", 300), stub("radar", 100))
    trace = Trace(unnamed, "radar", messages(FROM_5))
    assert trace.bytes == Trace(named, "radar", messages(FROM_5)).bytes
    assert trace.notices == [
        "no terminal has `controller: true`, so the commands are sent from computer",
        "the words of RT 5 are sent from radio, since no terminal has that `rt`",
    ]


@pytest.mark.parametrize(
    ("rate", "apart_ns", "count", "problem"),
    [
        ("100G", 100_000, 20, "beyond the limit of 100,000,000 samples; choose a stretch with --start"),
        ("4M", 1_000_000, 100_001, "more than the limit of 100,000 separate stretches"),
    ],
)
def test_a_trace_past_a_limit_is_refused(rate, apart_ns, count, problem):
    sent = [Message(index * apart_ns, (0xFC01,), time_basis="elapsed") for index in range(count)]
    with pytest.raises(mil1553.Error, match=problem):
        Trace(HEALTHY, "BC", sent, rate, at_once=count)


def test_a_refusal_does_not_wait_for_the_end_of_a_large_batch():
    sent = [Message(index * 100_000, (0xFC01,), time_basis="elapsed") for index in range(20_000)]
    # Of these 2 s, the first millisecond is already too much.
    with pytest.raises(mil1553.Error, match=r"0\.\d s or more of bus time"):
        Trace(HEALTHY, "BC", sent, "100G", at_once=len(sent))


@pytest.mark.parametrize("given", ["inu", "5", "05", "RT5", "rt 05", "RT-5"])
def test_a_receiver_is_found_by_its_name_or_its_address(given):
    assert stub_named(layout(100, stub("BC", 0), stub("INU", 100, rt=5)), given) == 1
