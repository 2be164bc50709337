import numpy as np
import pytest

from mil1553.bus.waveform import receiver
from mil1553.bus.waveform.receiver import Receiver
from tests.helpers.bus_signals import halves, sampled, transmission

SILENCE = [0] * 8


def heard(samples, rate):
    return list(Receiver().samples([samples], 1e9 / rate))


def traffic(seed, count=12):
    rng = np.random.default_rng(seed)
    sent = [
        [0x0000, 0xFFFF, 0xAAAA, 0x5555],
        *(rng.integers(0, 2**16, rng.integers(1, 34)).tolist() for _ in range(count)),
    ]
    return sent, [level for words in sent for level in (*transmission(words), *SILENCE)]


def assert_clean(bursts, sent):
    assert [(burst.words, burst.command_syncs, burst.defects) for burst in bursts] == [
        (words, 1, {}) for words in sent
    ]


@pytest.mark.parametrize(
    ("name", "words", "syncs_us"),
    [
        ("trace1", [[0x0BC1, 0x0055], [0x0800]], [128.83, 173.70]),
        ("trace2", [[0x0FC1], [0x0800, 0x0014]], [131.73, 156.68]),
    ],
)
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (-1, 0), (0.01, 0), (1000, 0), (17, 128)])
@pytest.mark.parametrize("stride", [1, 8])
def test_the_real_traces_in_any_unit_and_polarity(shared, name, words, syncs_us, scale, offset, stride):
    samples = np.fromfile(shared / "captures" / "waveform" / f"{name}.f32", "<f4")[::stride]
    bursts = heard(samples * scale + offset, 1e8 / stride)
    assert_clean(bursts, words)
    assert [(burst.start_ns + 1500) / 1000 for burst in bursts] == pytest.approx(syncs_us, abs=0.05)


@pytest.mark.parametrize("rate", [10e6, 10.3e6, 12e6, 25e6, 100e6])
@pytest.mark.parametrize("shape", ["square", "trapezoid", "sine"])
@pytest.mark.parametrize("volts", [0.86, 14])
@pytest.mark.parametrize("bit_ns", [999, 1001])
def test_4_5_2_1_2_1_input_waveform_compatibility(rate, shape, volts, bit_ns):
    sent, levels = traffic(1)
    assert_clean(heard(sampled(levels, rate, volts, shape, np.random.default_rng(2), bit_ns), rate), sent)


def test_a_weak_terminal_beside_a_strong_one():
    parts = [sampled(transmission([0x2C61, 7]), 20e6, volts, "sine") for volts in (14, 0.86)]
    assert_clean(heard(np.concatenate(parts), 20e6), [[0x2C61, 7]] * 2)


@pytest.mark.parametrize("rms", [0.0, 0.01, 0.14, 3])
@pytest.mark.parametrize("smoothing", [1, 3, 10, 25])
def test_an_idle_noisy_trace_gives_no_words(rms, smoothing):
    noise = np.convolve(np.random.default_rng(0).normal(0, rms, 10**6), np.ones(smoothing) / smoothing**0.5)
    assert heard(noise, 20e6) == []


def test_4_5_2_1_2_4_noise():
    sent, levels = traffic(3, 300)
    signal = sampled(levels, 12e6, 2.1, "trapezoid")
    assert_clean(heard(signal + np.random.default_rng(0).normal(0, 0.14, len(signal)), 12e6), sent)


FAULTS = [
    ({"parity": False}, ("parity",), None, 0),
    *(({"held": bit}, ("manchester",), bit, 0) for bit in range(4, 21)),
    *(({"extra": extra}, ("bit_count",), None, extra) for extra in (-3, -2, -1, 1, 2, 3)),
]


@pytest.mark.parametrize(("fault", "names", "bit", "extra"), FAULTS)
@pytest.mark.parametrize("after", [[], [0x1234]])
def test_word_faults(fault, names, bit, extra, after):
    for word in (0x0000, 0xFFFF, 0xA5C3, 0x5555):
        levels = [
            *transmission([0x2862, word], **fault),
            *(level for more in after for level in halves(more)),
        ]
        [burst] = heard(sampled(levels, 20e6), 20e6)
        assert [(at, d.faults, d.manchester_bit, d.extra_bits) for at, d in burst.defects.items()] == [
            (1, names, bit, extra)
        ]
        assert (burst.words[0], burst.words[2:], burst.command_syncs) == (0x2862, after, 1)
        assert burst.words[1] >> 2 == word >> 2


def test_the_end_of_a_burst_is_measured():
    [burst] = heard(sampled(transmission([0x2860, *range(32)]), 50e6, shape="trapezoid", bit_ns=1001), 50e6)
    assert burst.end_ns - burst.start_ns == pytest.approx(660_660, abs=20)


def test_blocks_and_chunks_leave_no_trace(monkeypatch):
    monkeypatch.setattr(receiver, "BLOCK", 3000)
    sent, levels = traffic(4)
    signal = sampled(levels, 12e6)
    assert_clean(Receiver().samples(np.array_split(signal, 37), 1e9 / 12e6), sent)
    changes = np.arange(len(levels)) * 500, np.array(levels)
    assert_clean(
        Receiver().levels(zip(*(np.array_split(column, 11) for column in changes), strict=True)), sent
    )


def test_a_single_logic_output_that_idles_low():
    sent, levels = traffic(5)
    assert_clean(heard(np.append(np.zeros(50_000), sampled(levels, 24e6) > 0), 24e6), sent)


@pytest.mark.parametrize("spikes", [[8], [-8], [15, 9, 1e6], [8, -30] * 10])
@pytest.mark.parametrize("width", [1, 100])
@pytest.mark.parametrize(("volts", "offset"), [(2, 0), (0.2, 1)])
def test_spikes_do_not_hide_one_word_in_a_long_silence(spikes, width, volts, offset):
    samples = np.pad(sampled(transmission([0x2C02]), 20e6, volts, "sine"), 50_000) + offset
    samples += np.random.default_rng(0).normal(0, volts / 200, len(samples))
    for place, spike in enumerate(spikes, 1):
        samples[place * 2100 : place * 2100 + width] = spike
    assert [(burst.words, burst.defects) for burst in heard(samples, 20e6)] == [([0x2C02], {})]
