import numpy as np
import pytest

from mil1553.errors import Error
from mil1553.io.formats.waveforms.traces import named_traces, parse_rate
from tests.helpers.waveform_files import VOLTS, assert_the_message, read


@pytest.mark.parametrize(
    ("kind", "dtype", "scale", "zero"),
    [
        ("f32", "<f4", 1, 0),
        ("f64", "<f8", 1, 0),
        ("s16", "<i2", 9000, 0),
        ("s8", "i1", 40, 0),
        ("u8", "u1", 40, 128),
    ],
)
def test_types(kind, dtype, scale, zero):
    data = (VOLTS * scale + zero).astype(dtype).tobytes()
    assert_the_message(read(data, format="samples", sample_rate="20M", sample_type=kind)[0])


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({}, "--sample-rate"),
        ({"sample_rate": "20M"}, "--sample-type"),
        ({"sample_rate": "1M", "sample_type": "f32"}, "too few"),
    ],
)
def test_what_must_be_given(options, why):
    with pytest.raises(Error, match=why):
        read(VOLTS.tobytes(), format="samples", **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["f32", "f64", "u8"])
def test_bytes_that_are_no_waveform(kind):
    data = np.random.default_rng(0).bytes(400_001)
    messages, said = read(data, format="samples", sample_rate="20M", sample_type=kind)
    assert (messages, "found no words" in said, "cut short" in said) == ([], True, kind != "u8")


def test_rates():
    assert [parse_rate(text) for text in ("100M", "12.5 MS/s", "1e8", "200 kHz")] == [1e8, 12.5e6, 1e8, 2e5]


def test_pairs_by_name():
    assert named_traces(["clk", "b_n", "b_p", "a_p", "a_n"]) == [(3, 4), (2, 1)]
    assert named_traces(["CH1", "CH2"]) == []
