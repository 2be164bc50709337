"""The figures of traces whose shape is known: within 2 % and 5 ns at 100 million samples a second."""

import numpy as np
import pytest

from tests.helpers.analogue import COMMAND, DATA, STATUS, STEPS, Sent, message, trace
from tests.helpers.measuring import measured, of_file, sender, verdicts


def values(transmitter):
    return {name: figure["value"] for name, figure in transmitter.items() if isinstance(figure, dict)}


def volts(expected):
    return pytest.approx(expected, rel=0.02, abs=0.005)


def ns(expected):
    return pytest.approx(expected, abs=5)


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize(("rise_ns", "fall_ns", "phase"), [(100, 250, 0.0), (210, 130, 0.55)])
def test_each_transmitter_has_its_own_figures(tmp_path, step, rise_ns, fall_ns, phase):
    terminal = {"volts": 4.4, "rise_ns": rise_ns, "fall_ns": fall_ns, "skew_ns": 40, "bit_ns": 1000.5}
    found = measured(tmp_path, trace(message(terminal, step=step, volts=11) * 2, phase=phase))
    assert values(sender(found)) == {
        "amplitude": volts(4.4),
        "rise_time": ns(rise_ns),
        "fall_time": ns(fall_ns),
        "zero_crossing": ns(40),
        "distortion": pytest.approx(0, abs=0.01),
        "tail_off": volts(0),
        "bit_rate": pytest.approx(-0.05, abs=0.005),
    }
    controller = values(sender(found, None))
    assert (controller["amplitude"], controller["rise_time"], controller["zero_crossing"]) == (
        volts(11),
        ns(160),
        ns(0),
    )
    assert [(each["kind"], each["words"]) for each in found["buses"][0]["transmitters"]] == [
        ("controller", 6),
        ("terminal", 2),
    ]


@pytest.mark.parametrize(
    ("settings", "name", "expected"),
    [
        ({"ringing": 0.7}, "distortion", volts(0.7)),
        ({"ringing": 0.7, "ringing_hz": 9e6, "rise_ns": 165}, "distortion", volts(0.7)),
        ({"ringing": 2.0}, "amplitude", volts(20)),
        ({"droop": 0.08}, "amplitude", volts(20)),
        ({"droop": 0.05}, "distortion", volts(0.05 * 10 * 0.65)),  # a top starts 650 ns before its middle
        ({"tail": 0.2}, "tail_off", volts(0.2)),
        ({"tail": -0.4, "tail_ns": 1000}, "tail_off", volts(0.4)),
        ({"tail": 1.5}, "distortion", volts(1.5)),  # from 0 V, after the last edge
        ({"late_ns": {9: -70}}, "zero_crossing", ns(70)),
    ],
)
def test_shapes(tmp_path, settings, name, expected):
    samples = trace([Sent((COMMAND, *DATA), silence_ns=60_000, **settings)])
    assert sender(measured(tmp_path, samples), None)[name]["value"] == expected


def test_a_notch_in_a_top_is_distortion(tmp_path):
    samples = trace(message())
    samples[2110:2120] -= 1.1  # in the first half of the first sync
    assert sender(measured(tmp_path, samples), None)["distortion"]["value"] == volts(1.1)


def test_pulses_that_fall_far_short_give_the_amplitude(tmp_path):
    # Through a low-pass filter, alternating half bits swing by tanh(T / 2 tau) of the whole.
    samples = trace([Sent((0x2861, 0x0000), volts=1.2, step="exponential", rise_ns=600, fall_ns=600)])
    amplitude = sender(measured(tmp_path, samples), None)["amplitude"]
    assert amplitude["value"] == pytest.approx(1.2 * np.tanh(500 / 2 / (600 / np.log(9))), rel=0.04)
    assert amplitude["verdict"] == "fail"


SHAPED = {"rise_ns": 130, "fall_ns": 220, "skew_ns": 18, "ringing": 0.6}


@pytest.mark.parametrize(
    ("rate", "recorded", "options"),
    [
        (100e6, lambda samples: 3.3 - samples, ()),
        (100e6, lambda samples: -samples, ("--polarity", "inverted")),
        (100e6, lambda samples: samples / 10, ("--scale", "10")),
        (100e6, lambda samples: np.rint(samples * 10 + 120).astype("u1"), ("--scale", "100mV")),
        (100e6, lambda samples: np.rint(samples * 2000).astype("<i2"), ("--scale", "0.0005")),
        (87.3e6, lambda samples: samples.astype("<f8"), ()),
        (2.5e9, lambda samples: samples, ()),
    ],
)
def test_recordings(tmp_path, rate, recorded, options):
    terminal = sender(measured(tmp_path, recorded(trace(message(**SHAPED), rate)), *options, rate=rate))
    expected = {"amplitude": volts(20), "rise_time": ns(130), "fall_time": ns(220), "zero_crossing": ns(18)}
    assert {name: terminal[name]["value"] for name in expected} == expected
    assert terminal["distortion"]["value"] == volts(0.6)


def test_noise_does_not_inflate_the_worst_of_thousands(tmp_path):
    clean = trace(message(volts=18.3, rise_ns=110, fall_ns=290, skew_ns=20, ringing=0.85, tail=0.12))
    samples = np.tile(clean, 150)
    samples += np.random.default_rng(1).normal(0, 0.04, len(samples)).astype(np.float32)
    found = measured(tmp_path, samples, "--probe", "load")
    assert not verdicts(found, "fail")
    assert values(sender(found, None)) == {
        "amplitude": volts(18.3),
        "rise_time": ns(110),
        "fall_time": ns(290),
        "zero_crossing": ns(20),
        "distortion": pytest.approx(0.85, rel=0.04),
        "tail_off": pytest.approx(0.12, abs=0.02),
        "bit_rate": pytest.approx(0, abs=0.005),
    }
    assert found["buses"][0]["idle_noise"]["value"] == volts(0.04)


def test_the_worst_word_is_found_wherever_the_trace_is_cut(tmp_path):
    """The trace is several stretches long, and each of its words is measured once."""
    plain, slow = (trace(message({"rise_ns": rise_ns}, 3000), lead_ns=1000) for rise_ns in (160, 320))
    for place in (1, 56, 57, 58, 59, 150):
        samples = np.concatenate([plain] * (place - 1) + [slow] + [plain] * (150 - place))
        found = measured(tmp_path, samples, "--probe", "load")
        assert verdicts(found, "fail") == {("rise_time", 5)}
        terminal = sender(found)
        assert (terminal["rise_time"]["packet"], terminal["words"], sender(found, None)["words"]) == (
            place,
            150,
            450,
        )
        assert terminal["rise_time"]["seen"] == {"least": ns(160), "most": ns(320)}


def test_the_noisiest_stretch_gives_the_idle_noise(tmp_path):
    noises = (0.003, 0.003, 0.03, 0.03, 0.03, 0.003, 0.003)
    samples = np.concatenate([trace(message(silence_ns=700_000), 20e6, noise=each) for each in noises])
    noise = measured(tmp_path, samples, rate=20e6)["buses"][0]["idle_noise"]
    assert noise["value"] == volts(0.03)
    assert noise["packet"] in (3, 4, 5)


def test_no_verdict_is_wrong_and_the_truth_is_near(tmp_path):
    rng = np.random.default_rng(18)
    settled = 0
    for seed in range(60):
        rate, noise = rng.choice([5e6, 10e6, 20e6, 37e6, 100e6, 300e6]), rng.choice([0, 0.02, 0.2])
        truth = {
            "amplitude": rng.uniform(17, 19),
            "rise_time": rng.uniform(50, 150),
            "fall_time": rng.uniform(50, 240),
            "zero_crossing": rng.uniform(0, 40),
            "distortion": rng.uniform(0.6, 1.2),
        }
        settings = dict(
            zip(("volts", "rise_ns", "fall_ns", "skew_ns", "ringing"), truth.values(), strict=True)
        )
        samples = trace(
            message(step=rng.choice(["straight", "sine"]), **settings), rate, rng.random(), noise, seed=seed
        )
        controller = sender(measured(tmp_path, samples, "--probe", "load", rate=rate), None)
        for name, true in (truth | {"tail_off": 0, "bit_rate": 0}).items():
            figure = controller[name]
            is_within = (figure["limit"]["least"] or -1) <= true <= figure["limit"]["most"]
            assert figure["verdict"] in ("pass" if is_within else "fail", "cannot tell"), (seed, name)
            settled += figure["verdict"] != "cannot tell"
            if figure["verdict"] == "cannot tell" and figure["uncertainty"] is not None:
                assert abs(figure["value"] - true) <= figure["uncertainty"], (seed, name)
    assert settled > 60 * 7 / 2


def test_crossings_that_wander_do_not_fail_the_bit_rate(tmp_path):
    sent = [
        Sent((COMMAND,), volts=4, wander_ns=100, silence_ns=20_000),
        Sent((STATUS,), volts=4, wander_ns=100),
    ]
    found = measured(tmp_path, trace(sent * 40, 20e6), rate=20e6)
    assert found["verdict"] != "fail"
    assert sender(found, None)["bit_rate"]["verdict"] == "cannot tell"
    assert sender(found, None)["zero_crossing"]["value"] == ns(100)


@pytest.mark.parametrize(
    ("name", "syncs_us"), [("trace1", {None: 128.83, 1: 173.70}), ("trace2", {None: 131.73, 1: 156.68})]
)
def test_the_real_traces(shared, name, syncs_us):
    """The times of their syncs are those of SOURCES.md. The other expected values are worked out here."""
    path = shared / "captures" / "waveform" / name
    samples = np.fromfile(path.with_suffix(".f32"), "<f4")
    found = of_file(path.with_suffix(".csv"))
    assert found["verdict"] != "fail"
    for rt, sync_us in syncs_us.items():
        sync = round(sync_us * 100)
        high, low = np.median(samples[sync - 90 : sync - 30]), np.median(samples[sync + 60 : sync + 120])
        edge = samples[sync - 30 : sync + 30]
        falling = np.count_nonzero(np.abs(edge - (high + low) / 2) < 0.4 * (high - low))
        figures = values(sender(found, rt))
        assert figures["amplitude"] == volts(high - low)
        assert figures["fall_time"] == pytest.approx(10 * falling, abs=15)
        assert figures["zero_crossing"] < 30
        assert abs(figures["bit_rate"]) < 0.05
        assert 2.2 < figures["tail_off"] < 3.1  # the line rings for 30 us
    assert found["buses"][0]["idle_noise"]["value"] == pytest.approx(samples[:12_000].std(), rel=0.03)
    on_load = of_file(path.with_suffix(".csv"), "--probe", "load")
    assert on_load["buses"][0]["idle_noise"]["verdict"] == "cannot tell"
