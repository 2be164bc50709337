"""What an instrument adds to a trace, or leaves out of it, is not blamed on the bus and hides no fault."""

import numpy as np
import pytest

from tests.helpers.analogue import csv, message, trace
from tests.helpers.measuring import measured, of_file, sender, verdicts

LOAD = ("--probe", "load")


def noise_of(found):
    return found["buses"][0]["idle_noise"]


def test_coarse_levels_cannot_settle_a_tail(tmp_path):
    samples = np.rint(trace(message({"tail": 0.24})) / 0.15).astype("i1")
    found = measured(tmp_path, samples * np.float32(0.15), *LOAD)
    assert sender(found)["tail_off"]["verdict"] == "cannot tell"


def test_levels_without_noise_show_in_the_edges(tmp_path):
    # Eight bits over 40 V. The tops, at 8.99 V, round to 9.06 V, which would pass.
    level = 40 / 256
    samples = np.rint(trace(message(volts=17.98, rise_ns=210, fall_ns=210)) / level) * level
    found = measured(tmp_path, samples.astype("f4"), *LOAD)
    assert sender(found)["amplitude"]["verdict"] == "cannot tell"


def test_three_digits_in_a_file_are_neither_clipping_nor_exact():
    # Above 10 V the last digit is 0.1 V, so tops of 13.53 V are written as 13.5.
    samples = [float(f"{volts:.3g}") for volts in trace(message(volts=27.06), noise=0.003)]
    amplitude = sender(of_file("-", *LOAD, input=csv(samples)))["amplitude"]
    assert amplitude["verdict"] == "cannot tell"
    assert amplitude["uncertainty"] == pytest.approx(0.1, abs=0.02)


def test_a_zero_that_flickers_does_not_make_flat_tops_clipped(tmp_path):
    # The idle bus is halfway between two levels, and the tops are right on one.
    level = 0.16
    samples = np.rint(trace(message(volts=125 * level), noise=0.01) / level + 0.5) * level
    found = measured(tmp_path, samples.astype("f4"), *LOAD)
    assert sender(found)["amplitude"]["verdict"] == "pass"


def test_a_trace_that_starts_in_a_tail_does_not_take_its_zero_there(tmp_path):
    samples = trace(message({"tail": 0.24, "tail_ns": 5000}, silence_ns=60_000) * 2, noise=0.002)
    # The first status word ends at 106 us.
    found = measured(tmp_path, samples[10_800:], *LOAD, "--instrument-noise", 0)
    assert sender(found)["tail_off"]["value"] == pytest.approx(0.24, rel=0.04)
    assert not verdicts(found, "fail")


def test_a_word_too_weak_to_decode_is_no_tail_of_the_word_before(tmp_path):
    found = measured(tmp_path, trace(message({"volts": 0.3}, volts=22), noise=0.002), *LOAD)
    assert sender(found, None)["tail_off"]["value"] < 0.02
    assert found["buses"][0]["undecoded_ns"]


def test_a_tail_that_lasts_is_proved_through_noise(tmp_path):
    found = measured(tmp_path, trace(message({"tail": 0.35}), noise=0.05), *LOAD)
    assert verdicts(found, "fail") == {("tail_off", 5)}


def test_noise_that_may_be_the_instruments_comes_with_a_way_to_settle_it(tmp_path):
    found = measured(tmp_path, trace(message(), noise=0.03), *LOAD)
    assert "probe shorted" in noise_of(found)["reason"]


def test_an_instrument_noisier_than_its_trace_excuses_nothing(tmp_path):
    # As when 3 mV is typed as 3.
    found = measured(tmp_path, trace(message(), noise=0.03), *LOAD, "--instrument-noise", 3)
    assert noise_of(found)["verdict"] == "cannot tell"
    assert "less noise than" in noise_of(found)["reason"]


def test_a_zero_that_drifts_is_named(tmp_path):
    samples = trace(message(silence_ns=400_000), 20e6, noise=0.005)
    samples += np.linspace(0, 0.1, len(samples), dtype="f4")
    found = measured(tmp_path, samples, *LOAD, "--instrument-noise", 0, rate=20e6)
    assert noise_of(found)["verdict"] == "cannot tell"
    assert "idle level moves" in noise_of(found)["reason"]
