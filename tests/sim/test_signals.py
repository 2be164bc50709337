"""Scenarios with an ICD. Expected values come from the formulas, and are compared with what `decode` gives."""

import math
import re
from itertools import pairwise

import pytest

import mil1553
from mil1553.sim import simulate
from tests.conftest import ROOT
from tests.helpers.command import run

ICD = """\
bit_numbering: lsb0
messages:
  nav:
    channel: 4
    rt: 5
    sa: 3
    direction: transmit
    rate: 20ms
    checksum: {word: 5, type: sum}
    signals:
      altitude: {word: 1, unit: ft, offset: -1000, scale: 0.5, valid_if: good, values: {65535: not available}}
      pitch: {word: 2, type: signed, scale: 180/2^15}
      good: {word: 3, bit: 15, type: boolean}
      state: {word: 3, bits: 1..0, values: {0: off, 1: aligning, 2: ready}}
      whole: {word: 3}
  steer.1:
    {rt: 6, sa: 1, direction: receive, rate: 25, checksum: {word: last, type: xor},
     signals: {course: {word: 1, type: ieee32}, call: {word: 3, words: 2, type: ascii}}}
  page1: {rt: 7, sa: 2, direction: transmit, when: {page: 1}, signals: {page: {word: 1}, fuel: {word: 2}}}
  page2: {rt: 7, sa: 2, direction: transmit, when: {page: 2}, signals: {page: {word: 1}, oil: {word: 2}}}
  store1: {rt: 9, sa: 2, direction: receive, when: {page: 1}, signals: {page: {word: 1}, mass: {word: 2}}}
  stores: {rt: 9, sa: 2, direction: receive, checksum: {word: last, type: sum}, signals: {count: {word: 3}}}
  load: {rt: 9, sa: 3, direction: receive, signals: {mass: {word: 1}}}
  loads: {rt: 9, sa: 3, direction: receive, checksum: {word: 3, type: negated_sum}}
  sync: {rt: broadcast, mode: 17, direction: receive, signals: {frame: {word: 1}}}
  health: {rt: 5, mode: 19, direction: transmit, signals: {code: {word: 1}}}
  vector: {rt: 5, mode: 16, direction: transmit, signals: {code: {word: 1}}}
  thirty: {rt: 5, sa: 30, direction: transmit, signals: {x: {word: 1}}}
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "icd.yaml").write_text(ICD)

    def write(signals, schedule="[{message: nav}]", more=""):
        path = tmp_path / "scenario.yaml"
        path.write_text(f"icd: icd.yaml\nsignals: {signals}\nschedule: {schedule}\n{more}")
        return path

    return write


def decoded(path, signal, **options):
    """The time in seconds and the value of each transfer that has one."""
    table = mil1553.decode(simulate(path), path.with_name("icd.yaml"), signals=[signal], **options)
    seconds = [time_ns / 1e9 for time_ns in table["time"].cast("int64").to_pylist()]
    return list(zip(seconds, table[signal].to_pylist(), strict=True))


@pytest.mark.parametrize(
    ("signal", "profile", "formula", "step"),
    [
        ("nav.altitude", "1234.5", lambda t: 1234.5, 0),
        (
            "nav.altitude",
            "{ramp: {from: 100, to: -300, over: 400ms, start: 0.2s}}",
            lambda t: min(100, max(-300, 100 - 1000 * (t - 0.2))),
            0.5,
        ),
        (
            "nav.altitude",
            "{ramp: {from: 0, to: 31, over: 310ms, repeat: true}}",
            lambda t: round(1000 * t) % 310 / 10,
            0.5,
        ),
        (
            "nav.pitch",
            "{sine: {mean: 2, amplitude: 30, period: 0.7s, phase: 90}}",
            lambda t: 2 + 30 * math.cos(2 * math.pi * t / 0.7),
            180 / 2**15,
        ),
        ("nav.altitude", "{steps: {0: 0x10, 500ms: 1/2}}", lambda t: 16 if t < 0.5 else 0.5, 0),
        ("steer.1.course", "{sine: {amplitude: 1, period: 1s}}", lambda t: math.sin(2 * math.pi * t), 1e-7),
    ],
)
def test_a_signal_follows_its_formula_within_half_a_step(scenario, signal, profile, formula, step):
    found = decoded(scenario(f"{{{signal}: {profile}}}", "[{message: nav}, {message: steer.1}]"), signal)
    assert len(found) == (50 if signal.startswith("nav") else 25)
    assert [value for _, value in found] == pytest.approx(
        [formula(t) for t, _ in found], abs=step / 2 + 1e-12, rel=0
    )


def test_a_named_message_has_its_commands_channel_and_checksum_from_the_icd(scenario):
    path = scenario(
        "{nav: {altitude: 0, state: ready}, steer.1: {course: 1, call: AB}}",
        "[{message: nav}, {message: steer.1}]",
    )
    nav, steer, *_ = simulate(path)
    assert (nav.channel, nav.words) == (4, (0x2C65, 0x2800, 2000, 0, 0x8002, 0, 2000 + 0x8002))
    assert steer.words == (0x3025, 0x3F80, 0, 0x4142, 0, 0x3F80 ^ 0x4142, 0x3000)


def test_signals_are_written_over_raw_words_in_a_message_given_by_its_address(scenario):
    terminals = "terminals: [{rt: 5, data: {3: [1, 2, 0x70, {start: 9, step: 1}]}}, 8]"
    schedule = "[{rate: 2, from: {rt: 5, sa: 3}, to: {rt: 8, sa: 1}, wc: 5}]"
    first, second = simulate(scenario("{nav: {altitude: -990, good: true}}", schedule, terminals))
    assert first.data == (20, 2, 0x8070, 9, 0x8070 + 31)
    assert second.data == (20, 2, 0x8070, 10, 0x8070 + 32)


def test_a_message_without_signals_gets_its_checksum_if_it_has_room(scenario):
    schedule = "[{rate: 1, from: {rt: 5, sa: 3}, wc: 5}, {rate: 1, from: {rt: 5, sa: 3}, wc: 2}]"
    path = scenario("{}", schedule, "channel: 4\nterminals: [{rt: 5, data: {3: [1, 2]}}]")
    assert [message.data for message in simulate(path)] == [(1, 2, 0, 0, 3), (1, 2)]


def test_a_signal_can_become_invalid_or_not_available(scenario):
    signals = "{nav: {good: {steps: {0s: 1, 0.2s: no, 0.4s: yes}}, altitude: {steps: {0s: 7, 0.8s: not available}}}}"
    path = scenario(signals)
    table = mil1553.decode(simulate(path), path.with_name("icd.yaml"), rate=5, max_age_ns=10**7)
    assert table["nav.altitude"].to_pylist() == [7, None, 7, 7, None]


def test_each_layout_gets_its_header(scenario):
    signals = "{page1.fuel: 11, page2.oil: 22}"
    named = scenario(signals, "[{message: page2, rate: 2}, {message: page1, rate: 1}]")
    assert [message.data for message in simulate(named)] == [(2, 22), (1, 11), (2, 22)]
    in_turn = scenario(signals, "[{from: {rt: 7, sa: 2}, wc: 2, rate: 3}]", "terminals: [7]")
    assert [message.data for message in simulate(in_turn)] == [(1, 11), (2, 22), (1, 11)]
    table = mil1553.decode(simulate(in_turn), in_turn.with_name("icd.yaml"), rate=3)
    assert table["page1.fuel"].to_pylist() == [11, 11, 11]


@pytest.mark.parametrize(("message", "data"), [("store1", [1, 20, 0, 21]), ("load", [20, 0, 0xFFEC])])
def test_a_scenario_and_encode_agree_on_a_checksum_that_another_message_states(scenario, message, data):
    path = scenario(f"{{{message}.mass: 20}}", f"[{{message: {message}, rate: 1}}]")
    [sent] = simulate(path)
    assert list(sent.data) == data
    assert mil1553.encode(path.with_name("icd.yaml"), message, {"mass": 20}) == data


@pytest.mark.parametrize(("shared", "data"), [("", (1, 20, 0, 21)), (", stores.count: 3", (1, 20, 3, 24))])
def test_a_named_layout_has_the_words_and_checksum_that_all_layouts_share(scenario, shared, data):
    [sent] = simulate(scenario(f"{{store1.mass: 20{shared}}}", "[{message: store1, rate: 1}]"))
    assert sent.data == data


def test_mode_commands_carry_signals(scenario):
    schedule = "[{message: sync, at: 1ms}, {message: health, at: 2ms}, {message: vector, at: 3ms}]"
    found = simulate(scenario("{sync.frame: 1, health.code: 2, vector.code: 3}", schedule))
    assert [message.words for message in found] == [(0xF811, 1), (0x2C13, 0x2800, 2), (0x2C10, 0x2800, 3)]


@pytest.mark.parametrize("signal", ["nav.pitch", "steer.1.course"])
def test_a_retry_repeats_the_data(scenario, signal):
    path = scenario(
        f"{{{signal}: {{sine: {{amplitude: 90, period: 7ms}}}}}}",
        f"[{{message: {signal.rpartition('.')[0]}, rate: 10}}]",
        "controller: {retries: 1}\nfaults: [parity word=status every=2 skip=1]",
    )
    found = list(simulate(path))
    retries = [(failed, retry) for failed, retry in pairwise(found) if failed.errors]
    assert len(retries) > 3 and all(failed.data == retry.data for failed, retry in retries)
    assert len({retry.data for _, retry in retries}) > 3


@pytest.mark.parametrize(
    ("signals", "schedule", "more", "line", "text"),
    [
        ("{nav.pitch: 180}", None, "", 2, "pitch holds from -180"),
        ("{nav.pitch: {ramp: {from: 0, to: 200, over: 1h}}}", None, "", 2, "not 200"),
        ("{nav.pitch: {sine: {mean: -100, amplitude: 90, period: 1h}}}", None, "", 2, "not -190"),
        ("{nav.pitch: {steps: {0s: 0, 1h: 999}}}", None, "", 2, "not 999"),
        ("{nav.pitch: {steps: {1s: 0}}}", None, "", 2, "begin with the value at 0s"),
        ("{nav.pitch: {steps: {0s: 0, 2s: 1, 1s: 2}}}", None, "", 2, "must be later"),
        ("{nav.pitch: {sine: {amplitude: 1, period: 0}}}", None, "", 2, "period must be at least"),
        ("{nav.pitch: {}}", None, "", 2, "exactly one of"),
        ("{nav.pitch: up}", None, "", 2, "must be a number"),
        ("{nav.state: redy}", None, "", 2, "did you mean ready"),
        ("{nav.state: {ramp: {from: 0, to: 2, over: 1s}}}", None, "", 2, "use steps"),
        ("{nav.pich: 1}", None, "", 2, "did you mean pitch"),
        ("{naw.pitch: 1}", None, "", 2, "did you mean nav"),
        ("{nav.pitch: 1, nav: {pitch: 2}}", None, "", 2, "given twice"),
        ("{page1.fuel: 1}", None, "", 2, "nothing in the schedule sends page1"),
        ("{nav: {state: ready, whole: 1}}", None, "", 3, "share bits"),
        ("{nav.pitch: 1}", "[{message: nav, wc: 1}]", "", 3, "needs"),
        ("{}", "[{message: page1}]", "", 3, "states no rate"),
        ("{}", "[{message: nav, from: {rt: 9, sa: 1}}]", "", 3, "other commands"),
        ("{}", None, "channel: 1", 3, "on channel 4, not 1"),
        ("{thirty.x: 1}", "[{message: thirty, rate: 1}]", "terminals: [5]", 3, "wrap_around: false"),
    ],
)
def test_a_mistake_is_refused_with_its_line_before_the_run(scenario, signals, schedule, more, line, text):
    with pytest.raises(mil1553.ReadError, match=f"scenario.yaml: line {line}: .*{text}"):
        simulate(scenario(signals, schedule or "[{message: nav}]", more))


def test_values_that_clash_only_later_are_refused_with_the_time(scenario):
    capture = simulate(scenario("{nav: {state: off, whole: {steps: {0s: 0x8000, 0.5s: 0x8001}}}}"))
    with pytest.raises(mil1553.ReadError, match=r"line 3: nav at 500 ms: .* share bits"):
        list(capture)


def test_the_icd_can_be_given_apart_and_is_never_overwritten(scenario, tmp_path):
    path, icd = scenario("{nav.pitch: 1}"), tmp_path / "icd.yaml"
    assert "icd.yaml" in run("simulate", path, "-o", icd, "--to", "csv", "--force", status=2).err
    assert icd.read_text() == ICD
    path.write_text(path.read_text().removeprefix("icd: icd.yaml"))
    with pytest.raises(mil1553.ReadError, match="line 2: signals needs an ICD"):
        simulate(path)
    assert len(run("simulate", path, "--icd", icd).out.splitlines()) == 50


def test_a_spreadsheet_with_columns_of_its_own(tmp_path):
    (tmp_path / "icd.csv").write_text("Message,RT,SA,T/R,Wibble,Word,Scale\nnav,5,3,T,altitude,2,0.5\n")
    text = "icd: icd.csv\nsignals: {nav.altitude: 8}\nschedule: [{message: nav, rate: 1}]\n"
    (path := tmp_path / "scenario.yaml").write_text(text + "icd_columns: {Wibble: signal}")
    [sent] = simulate(path)
    assert sent.data == (0, 16)


def test_the_manual_shows_the_sample_as_it_is():
    _, shown, *_ = re.findall(
        r"```yaml\n(.*?)```", (ROOT / "docs/reference/scenarios.md").read_text("utf-8"), re.DOTALL
    )
    assert (ROOT / "pcaps/climb.yaml").read_text("utf-8").endswith(shown)
