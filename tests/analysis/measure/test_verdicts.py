"""Each limit is flagged just outside it and not just inside, and what a trace cannot settle is not settled."""

import numpy as np
import pytest

from tests.helpers.analogue import COMMAND, DATA, STATUS, Sent, csv, message, trace
from tests.helpers.measuring import measured, of_file, run, sender, verdicts

USUAL_VOLTS = {
    ("load", "transformer"): 22,
    ("load", "direct"): 7.5,
    ("stub", "transformer"): 8,
    ("stub", "direct"): 8,
}
# The probe's place, the coupling, the figure, its paragraph, the setting, and its values inside and outside.
LIMITS = [
    ("load", "transformer", "amplitude", "4.5.2.1.1.1", "volts", 18.2, 17.8),
    ("load", "transformer", "amplitude", "4.5.2.1.1.1", "volts", 26.8, 27.2),
    ("load", "direct", "amplitude", "4.5.2.2.1.1", "volts", 6.1, 5.9),
    ("load", "direct", "amplitude", "4.5.2.2.1.1", "volts", 8.9, 9.1),
    ("stub", "transformer", "amplitude", "4.5.1.5.1.4", "volts", 1.02, 0.98),
    ("stub", "transformer", "amplitude", "4.5.1.5.1.4", "volts", 13.8, 14.2),
    ("stub", "direct", "amplitude", "4.5.1.5.2.3", "volts", 1.42, 1.38),
    ("stub", "direct", "amplitude", "4.5.1.5.2.3", "volts", 19.8, 20.2),
    ("load", "transformer", "distortion", "4.5.2.1.1.2", "ringing", 0.882, 0.918),
    ("load", "direct", "distortion", "4.5.2.2.1.2", "ringing", 0.294, 0.306),
    ("load", "transformer", "tail_off", "4.5.2.1.1.4", "tail", 0.245, -0.255),
    ("load", "direct", "tail_off", "4.5.2.2.1.4", "tail", -0.088, 0.092),
]
for coupling, x in (("transformer", 1), ("direct", 2)):
    LIMITS += [
        ("load", coupling, "rise_time", f"4.5.2.{x}.1.2", "rise_ns", 103, 97),
        ("load", coupling, "rise_time", f"4.5.2.{x}.1.2", "rise_ns", 297, 303),
        ("load", coupling, "fall_time", f"4.5.2.{x}.1.2", "fall_ns", 103, 97),
        ("load", coupling, "fall_time", f"4.5.2.{x}.1.2", "fall_ns", 297, 303),
        ("load", coupling, "zero_crossing", f"4.5.2.{x}.1.2", "skew_ns", 24, -26),
        ("stub", coupling, "zero_crossing", f"4.5.2.{x}.2.1", "skew_ns", -147, 153),
        ("load", coupling, "bit_rate", "4.3.3.3", "bit_ns", 1000.98, 1001.02),
        ("stub", coupling, "bit_rate", "4.3.3.3", "bit_ns", 999.02, 998.98),
    ]


@pytest.mark.parametrize(("probe", "coupling", "name", "paragraph", "setting", "inside", "outside"), LIMITS)
def test_each_limit(tmp_path, probe, coupling, name, paragraph, setting, inside, outside):
    def result(value):
        step = "sine" if coupling == "direct" else "straight"
        samples = trace(message({setting: value}, volts=USUAL_VOLTS[probe, coupling], step=step))
        return measured(tmp_path, samples, "--probe", probe, "--coupling", coupling)

    assert result(inside)["verdict"] == "pass"
    found = result(outside)
    assert (found["verdict"], verdicts(found, "fail")) == ("fail", {(name, 5)})
    assert (sender(found)[name]["paragraph"], sender(found)[name]["packet"]) == (paragraph, 1)


@pytest.mark.parametrize(
    ("probe", "coupling", "most"),
    [
        ("load", "transformer", 0.014),
        ("load", "direct", 0.005),
        ("stub", "transformer", 0.14),
        ("stub", "direct", 0.2),
    ],
)
def test_noise_fails_only_if_the_instruments_is_known(tmp_path, probe, coupling, most):
    def verdict(noise, *options):
        samples = trace(message(volts=USUAL_VOLTS[probe, coupling], silence_ns=1_500_000), 20e6, noise=noise)
        found = measured(tmp_path, samples, "--probe", probe, "--coupling", coupling, *options, rate=20e6)
        return found["buses"][0]["idle_noise"]["verdict"]

    assert verdict(0.97 * most) == "pass"
    assert verdict(1.03 * most) == "cannot tell"
    assert verdict(1.03 * most, "--instrument-noise", "0") == "fail"
    assert verdict(np.hypot(0.8 * most, most), "--instrument-noise", most) == "pass"
    assert verdict(np.hypot(1.2 * most, most), "--instrument-noise", most) == "fail"


def test_a_short_idle_time_does_not_settle_the_noise(tmp_path):
    found = measured(tmp_path, trace(message(silence_ns=3000), noise=0.0135), "--probe", "load")
    assert "too little idle time" in found["buses"][0]["idle_noise"]["reason"]


def test_an_idle_trace_gives_its_noise_and_no_pass(tmp_path):
    found = measured(
        tmp_path, np.random.default_rng(0).normal(0, 0.004, 100_000).astype("f4"), "--probe", "load"
    )
    assert found["buses"][0]["idle_noise"]["value"] == pytest.approx(0.004, rel=0.02)
    assert (found["verdict"], found["buses"][0]["transmitters"]) == ("cannot tell", [])


def test_output_limits_do_not_hold_at_a_stub(tmp_path):
    found = measured(tmp_path, trace(message(volts=8, rise_ns=50, fall_ns=340, ringing=1.2, tail=0.3)))
    assert found["verdict"] == "pass"
    unlimited = {name for name, _ in verdicts(found, "no limit")}
    assert unlimited == {"rise_time", "fall_time", "distortion", "tail_off"}


@pytest.mark.parametrize(
    ("controller", "terminal", "expected", "hints"),
    [
        (4.5, 21, ("pass", "no limit"), False),
        (26, 1.5, ("no limit", "pass"), False),
        (0.9, 21, ("fail", "no limit"), False),
        (4, 14.5, ("pass", "fail"), False),
        (4, 35, ("pass", "fail"), False),
        (13, 20, ("pass", "fail"), False),
        (14.5, 14.5, ("fail", "fail"), False),
        (20, 20, ("fail", "fail"), True),
    ],
)
def test_a_stubs_own_terminal(tmp_path, controller, terminal, expected, hints):
    found = measured(tmp_path, trace(message({"volts": terminal}, volts=controller)))
    assert tuple(sender(found, rt)["amplitude"]["verdict"] for rt in (None, 5)) == expected
    assert ("--probe load" in " ".join(found["buses"][0]["notes"])) == hints


def test_a_lone_transmitter_at_full_output_may_be_the_stubs_own(tmp_path):
    assert verdicts(measured(tmp_path, trace(message()[:1])), "cannot tell") == {("amplitude", None)}


def test_a_test_sets_weak_commands_do_not_fail_a_terminal_on_its_load(tmp_path):
    found = measured(tmp_path, trace(message({"volts": 20}, volts=2.1)), "--probe", "load")
    assert (found["verdict"], verdicts(found, "cannot tell")) == ("cannot tell", {("amplitude", None)})
    found = measured(tmp_path, trace(message({"volts": 2.1})), "--probe", "load")
    assert verdicts(found, "fail") == {("amplitude", 5)}
    assert "--probe stub" in found["buses"][0]["notes"][0]


def test_slow_samples_cannot_settle_edges_or_ringing(tmp_path):
    found = measured(tmp_path, trace(message(rise_ns=110), 10e6), "--probe", "load", rate=10e6)
    assert found["verdict"] != "fail"
    assert {("rise_time", 5), ("distortion", 5)} <= verdicts(found, "cannot tell")
    assert ("amplitude", 5) in verdicts(found, "pass")
    assert "sample rate" in sender(found)["rise_time"]["reason"]


def test_integers_have_times_but_no_volts(tmp_path):
    samples = np.rint(trace(message({"rise_ns": 80})) * 1000).astype("<i2")
    found = measured(tmp_path, samples, "--probe", "load")
    assert verdicts(found, "fail") == {("rise_time", 5)}
    unsettled = {name for name, _ in verdicts(found, "cannot tell")}
    assert unsettled == {"amplitude", "distortion", "tail_off", "idle_noise"}
    assert sender(found)["amplitude"]["value"] is None
    assert "--scale" in sender(found)["amplitude"]["reason"]


@pytest.mark.parametrize("how", ["rails", "unmarked", "infinite", "marked in CSV"])
def test_clipped_words_settle_no_voltage(tmp_path, how):
    samples = trace(message({"volts": 30}, volts=22), noise=0.004 * (how == "unmarked"))
    options = ("--probe", "load")
    if how == "rails":
        counts = np.rint(samples * 2500).clip(-(2**15), 2**15 - 1).astype("<i2")
        found = measured(tmp_path, counts, *options, "--scale", 1 / 2500)
    elif how == "unmarked":
        found = measured(tmp_path, samples.clip(-13, 13), *options)
    elif how == "infinite":
        found = measured(
            tmp_path, np.where(np.abs(samples) > 13, np.copysign(np.inf, samples), samples), *options
        )
    else:
        found = of_file(
            "-", *options, input=csv(np.where(np.abs(samples) > 13, np.sign(samples) * 9.9e37, samples))
        )
    assert found["verdict"] != "fail"
    assert verdicts(found, "cannot tell") == {
        (name, 5) for name in ("amplitude", "rise_time", "fall_time", "distortion")
    }
    assert "clipped 1 word" in sender(found)["amplitude"]["reason"]


@pytest.mark.parametrize("fault", [{"held": 9}, {"extra": 2}, {"extra": -3}])
def test_a_malformed_word_is_counted_and_not_measured(tmp_path, fault):
    samples = trace([Sent((COMMAND, *DATA), last=fault, silence_ns=30_000), *message()])
    found = measured(tmp_path, samples, "--probe", "load")
    controller = sender(found, None)
    assert (controller["words"], controller["words_left_out"]) == (5, 1)
    assert (found["verdict"], verdicts(found, "cannot tell")) == ("cannot tell", {("zero_crossing", None)})


def test_a_word_with_wrong_parity_is_measured(tmp_path):
    found = measured(tmp_path, trace(message({"last": {"parity": False}, "volts": 0.9}, volts=4)))
    assert verdicts(found, "fail") == {("amplitude", 5)}


def test_a_bus_that_breaks_words_still_fails(tmp_path):
    found = measured(
        tmp_path, trace([Sent((COMMAND, *DATA), volts=4, wander_ns=255, silence_ns=30_000)] * 20)
    )
    controller = sender(found, None)
    assert controller["zero_crossing"]["verdict"] == "fail"
    assert controller["words_left_out"] or found["buses"][0]["undecoded_ns"]


def test_signal_that_is_no_word_is_neither_noise_nor_tail(tmp_path):
    garbled = Sent((STATUS,), bit_ns=1700, silence_ns=100_000)
    found = measured(tmp_path, trace([Sent((COMMAND, *DATA)), garbled, *message()]), "--probe", "load")
    assert not verdicts(found, "fail") | verdicts(found, "cannot tell")
    assert found["buses"][0]["undecoded_ns"] == pytest.approx(34_000, abs=4000)
    assert found["verdict"] == "cannot tell"


def test_a_terminal_too_weak_to_decode_is_reported(tmp_path):
    found = measured(tmp_path, trace(message({"volts": 0.35}, volts=4), noise=0.005))
    assert (found["verdict"], len(found["buses"][0]["transmitters"])) == ("cannot tell", 1)
    assert "of up to 0.3" in found["buses"][0]["notes"][0]


def test_words_that_the_ends_of_the_trace_cut_are_no_fault(tmp_path):
    samples = trace(message() * 3, 50e6)
    # The trace starts within the first status word, and ends within the last message.
    for end_us in (*np.arange(351, 355.5, 0.3), *np.arange(356, 402, 2.3)):
        cut = samples[95 * 50 : round(end_us * 50)]
        found = measured(tmp_path, cut, "--probe", "load", "--instrument-noise", 0, rate=50e6)
        assert found["verdict"] == "pass", end_us


def test_a_bus_that_is_never_idle(tmp_path):
    sent = [Sent((COMMAND, *DATA), silence_ns=2000), Sent((STATUS,), silence_ns=2000)]
    found = measured(tmp_path, 0.8 + trace(sent * 2, lead_ns=500), "--probe", "load")
    assert {name for name, _ in verdicts(found, "cannot tell")} == {"tail_off", "idle_noise"}
    assert sender(found)["zero_crossing"]["value"] < 1


def test_the_listing(tmp_path):
    done = run("-", "--probe", "load", input=csv(trace(message({"tail": 0.3}), noise=0.002)))
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert done.exit_code == 1
    assert lines[0] == "standard input: a transformer-coupled output into 70 ohms"
    assert any(
        line.startswith("RT 5 amplitude 20.00 ±0.01 V 18 to 27 V 4.5.2.1.1.1 1 pass") for line in lines
    )
    assert any(
        line.startswith("tail-off ") and line.endswith("at most 250 mV 4.5.2.1.1.4 1 FAIL") for line in lines
    )
    assert lines[-1] == "14 limits met, 1 not met, 0 cannot be told."
