import numpy as np
import pytest

import mil1553
from mil1553.bus.waveform.encode import Transmitter, edges, half_bits, sent_words
from mil1553.errors import Error
from mil1553.model.batch import Batch
from mil1553.model.message import Message, WordDetail

ONE, ZERO, COMMAND, DATA = "+-", "-+", "+++---", "---+++"  # figures 2, 4 and 5


def drawn(message):
    rows = half_bits(sent_words(Batch.from_messages([message]), print))
    return ["".join(" +-"[level] for level in row).rstrip() for row in rows]


def test_words_are_as_in_the_figures():
    command, data = drawn(Message(0, (0xF821, 0x8001)))
    assert command == COMMAND + ONE * 5 + ZERO * 5 + ONE + ZERO * 4 + ONE + ZERO
    assert data == DATA + ONE + ZERO * 14 + ONE + ONE


@pytest.mark.parametrize(
    ("detail", "expected"),
    [
        (WordDetail(faults=("parity",)), DATA + ZERO * 17),
        (WordDetail(faults=("inverted_sync",)), COMMAND + ZERO * 16 + ONE),
        (WordDetail(faults=("manchester",), manchester_bit=5), DATA + ZERO + "--" + ZERO * 14 + ONE),
        (WordDetail(faults=("bit_count",), extra_bits=-2), DATA + ZERO * 15),
        (WordDetail(faults=("bit_count",), extra_bits=2), DATA + ZERO * 16 + ONE + ZERO * 2),
    ],
)
def test_faults(detail, expected):
    assert drawn(Message(0, (0xF821, 0), details=(WordDetail(), detail)))[1] == expected


@pytest.mark.parametrize(
    ("name", "words", "response_ns", "sync_ns"),
    [
        ("trace1", (0x0BC1, 0x0055, 0x0800), 6870, 128_830),
        ("trace2", (0x0FC1, 0x0800, 0x0014), 6950, 131_730),
    ],
)
def test_samples_have_the_sign_of_a_real_bus(shared, tmp_path, name, words, response_ns, sync_ns):
    mil1553.write(tmp_path / "wave.csv", [Message(0, words, gaps_ns=(response_ns, None))], format="scope")
    time, volts = np.loadtxt(tmp_path / "wave.csv", delimiter=",", skiprows=1).T
    real = np.fromfile(shared / "captures" / "waveform" / f"{name}.f32", "<f4")
    flat = np.abs(volts) == 10
    at = np.rint((time[flat] * 1e9 - 21_500 + sync_ns) / 10).astype(int)
    assert flat.sum() > 800
    assert (np.sign(real[at]) == np.sign(volts[flat])).all()


def test_rate_amplitude_and_edges(tmp_path):
    path = tmp_path / "wave.csv"
    mil1553.write(path, [Message(0, (0xFC01,), bus="B")], format="scope", wave_rate="100M", wave_volts=6)
    time, bus_a, bus_b = np.loadtxt(path, delimiter=",", skiprows=1).T
    assert np.allclose(np.diff(time), 1e-8, atol=1e-12)
    assert not bus_a.any()
    assert (bus_b.min(), bus_b.max(), bus_b[2150]) == (-3, 3, 0)
    assert 10 <= (np.abs(bus_b[2100:2200]) <= 2.4).sum() <= 30  # 4.5.2.1.1.2


@pytest.mark.parametrize(
    ("second", "options", "cause"),
    [
        (Message(0, (0xFC01,), channel=1), {}, "mil1553.channel == 0"),
        (Message(60 * 10**9, (0xFC01,)), {}, "beyond the limit"),
        (Message(10**6, (0xFC01,)), {"wave_rate": "1k"}, "wave-rate"),
        (Message(10**6, (0xFC01,)), {"wave_volts": "loud"}, "wave-volts"),
    ],
)
def test_refusals_leave_no_file(tmp_path, second, options, cause):
    with pytest.raises(Error, match=cause):
        mil1553.write(tmp_path / "wave.csv", [Message(0, (0xFC01,)), second], format="scope", **options)
    assert not list(tmp_path.iterdir())


def test_what_cannot_be_held_is_said():
    notes = []
    messages = [Message(0, (0xF821, None), errors=("invalid_word",)), Message(1000, (0xFC01,))]
    ((_, words),) = Transmitter(notes.append).place(Batch.from_messages(messages))
    time_ns, levels = edges(words)
    assert time_ns[levels == 0].tolist() == [40_000, 62_000]
    for words in ("not known", "no word is named", "overlap"):
        assert any(words in note for note in notes)


def test_a_stamp_at_the_end_is_allowed_for():
    message = Message(0, (0x2C02, 0x2800), gaps_ns=(6000, None), stamp="end")
    ((_, words),) = Transmitter(print).place(Batch.from_messages([message]))
    time_ns, _ = edges(words)
    assert (time_ns[0], time_ns[-1]) == (-44_000, 0)
