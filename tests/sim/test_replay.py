import io
import random
import textwrap
from dataclasses import replace
from itertools import islice, pairwise

import pytest

import mil1553
from mil1553 import Message
from mil1553.model.batch import Batch
from mil1553.sim import Fault, Subsystem, replay
from mil1553.sim.pacing import pacer
from mil1553.sim.replaying import player
from tests.helpers.command import SAMPLES, records, run
from tests.helpers.hand_driven_bus import random_fault

FLIGHT = SAMPLES / "flight.c10"


def unmarked(messages):
    return [replace(m, marks=[mark for mark in m.marks if mark != "not_simulated"]) for m in messages]


def changed(path, **options):
    pairs = zip(mil1553.read(path), unmarked(replay(path, **options)), strict=True)
    return [(before, after) for before, after in pairs if before != after]


def stored(*messages):
    file = io.BytesIO()
    mil1553.write(file, messages)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize(
    ("name", "most_bypassed"),
    [("clean-dated", 0), ("mixed-no-year", 0), ("errors-8ch", 0.07), ("damaged", 1)],
)
def test_an_unchanged_replay_equals_the_recording(recordings, name, most_bypassed):
    path = recordings / f"{name}.c10"
    replayed = list(replay(path))
    assert unmarked(replayed) == list(mil1553.read(path))
    around = [m for m in replayed if "not_simulated" in m.marks]
    assert len(around) <= most_bypassed * len(replayed)
    if name == "errors-8ch":
        assert all(m.errors not in ((), ("message", "no_response")) for m in around)


@pytest.mark.parametrize("name", ["formats", "mode-codes", "errors"])
def test_the_samples_replay_unchanged(name):
    assert changed(SAMPLES / f"{name}.pcapng") == []


@pytest.mark.parametrize("terminal", ["25", "5:22"])
def test_silencing_changes_the_transfers_that_it_answered_and_no_others(recordings, terminal):
    channel, _, rt = terminal.rpartition(":")
    recorded = list(mil1553.read(recordings / "errors-8ch.c10"))
    replayed = unmarked(replay(recordings / "errors-8ch.c10", silence=terminal))
    formats = set()
    for before, after in zip(recorded, replayed, strict=True):
        turns = [command >> 11 for command in reversed(before.commands)][: len(before.statuses)]
        if int(rt) in turns and channel in ("", str(before.channel)):
            assert after.words == before.words[: len(after.words)]
            assert (len(after.statuses), after.time_ns) == (turns.index(int(rt)), before.time_ns)
            assert after.silent_rt == int(rt)
            formats.add(before.format)
        else:
            assert after == before
    assert {"bc_rt", "rt_bc", "rt_rt"} <= formats


def test_a_model_supplies_other_data():
    class Level(Subsystem):
        def transmit(self, sa, count, time_ns):
            return [sa] * count

    pairs = changed(FLIGHT, models={"2:5": Level})
    assert [after.data for _, after in pairs] == [(3, 3, 3, 3), (4, 4)] * 100
    assert all(
        (after.statuses, after.gaps_ns) == (before.statuses, before.gaps_ns) for before, after in pairs
    )


def test_pacing_stops_in_the_middle_of_a_wait():
    naps = []
    pace = pacer(1, lambda: sum(naps), naps.append, lambda: len(naps) > 2)
    batches = pace(iter([Batch.from_messages([Message(0, []), Message(10**9, [])])]))
    assert [len(batch) for batch in batches] == [1] and sum(naps) < 1


def test_a_shared_model_knows_which_terminal_it_stands_for():
    class Badge(Subsystem):
        def transmit(self, sa, count, time_ns):
            return [self.channel << 8 | self.rt]

    sent = [m for m in replay(FLIGHT, models={"5, 9": Badge()}) if m.format == "rt_bc" and m.rt in (5, 9)]
    assert {(m.channel, m.rt, m.data[0]) for m in sent} >= {(2, 5, 0x0205), (3, 9, 0x0309)}
    assert all(m.data[0] == m.channel << 8 | m.rt for m in sent)


def test_a_model_brings_a_dead_terminal_back():
    unit = Subsystem()
    assert not any(message.errors for message in replay(FLIGHT, models={12: unit}))
    assert unit.received[2][0] == 12_000 + 3 * 99


def test_a_fault_spoils_the_data_and_the_receiver_stays_silent():
    pairs = changed(FLIGHT, faults=[Fault("parity", rt=7, word="data.2", every=10, start_ns=10**9)])
    assert [after.time_ns % 10**10 // 10**7 for _, after in pairs] == [118, 138, 158, 178, 198]
    for _, after in pairs:
        assert (after.silent_rt, after.details[4].faults) == (7, ("parity",))


@pytest.mark.parametrize("rows", [1, 7, 4096])
def test_a_late_reply_is_a_message_of_its_own_wherever_batches_are_cut(monkeypatch, rows):
    monkeypatch.setattr(player, "_ROWS_AT_A_TIME", rows)
    replayed = [
        m for m in replay(FLIGHT, faults=["late_response rt=9 sa=1 duration=5ms count=2"]) if m.channel == 3
    ]
    start = replayed[0].time_ns
    assert [(m.time_ns - start, m.words[0]) for m in replayed[:4]] == [
        (0, 0x4C23),
        (20_000 + 5_000_000 - 2_000, 0x4800),
        (20_000_000, 0x4C23),
        (25_018_000, 0x4800),
    ]


def test_what_no_bus_can_carry_is_counted_by_reason():
    good = Message(10**6, [0x2C61, 0x2800, 1], gaps_ns=[20_000, None])
    capture = replay(
        stored(
            good,
            replace(good, time_ns=good.time_ns + 30_000),
            replace(good, time_ns=2 * 10**6, errors=["message", "no_response"]),
            replace(good, time_ns=3 * 10**6, gaps_ns=[500, None]),
        )
    )
    assert [m.marks for m in capture] == [()] + [("not_simulated",)] * 3
    assert all(
        f"1 {reason}" in capture.notices[-1].text
        for reason in ("overlapping", "with flags", "with a doubtful")
    )


def test_joined_recordings_are_both_simulated():
    replayed = list(replay(io.BytesIO(FLIGHT.read_bytes() * 2)))
    assert len(replayed) == 2 * 554
    assert not any("not_simulated" in m.marks for m in replayed)


def test_pacing_does_not_drift():
    now = [100.0]

    def oversleep(seconds):
        now[0] += seconds + 0.003

    batches = [
        Batch.from_messages([Message(10**18 + (100 * n + k) * 10**7, []) for k in range(100)])
        for n in range(9)
    ]
    for batch in pacer(2, lambda: now[0], oversleep)(iter(batches)):
        lateness = now[0] - 100 - (batch.time_ns - 10**18) / 2e9
        assert -1e-9 < lateness.min() <= lateness.max() < 0.01
    assert now[0] == pytest.approx(100 + 4.495, abs=0.01)


def test_the_command(tmp_path):
    (tmp_path / "unit.py").write_text(
        textwrap.dedent("""
        from mil1553.sim import Subsystem

        class Good(Subsystem):
            def transmit(self, sa, count, time_ns):
                return [7] * count

        class Bad(Subsystem):
            def transmit(self, sa, count, time_ns):
                return [1 // 0]

        class Short(Subsystem):
            def transmit(self, sa): ...

        class Needy(Subsystem):
            def __init__(self, port): ...
        """)
    )
    found = records("replay", FLIGHT, "--silence", "2:12", "--model", "9=unit.py:Good", cwd=tmp_path)
    assert sum(record["silent_rt"] == 12 for record in found) == 150
    assert {tuple(r["data"]) for r in found if r["channel"] == 3 and r["format"] == "rt_bc"} == {(7, 7, 7)}
    done = run("replay", FLIGHT, "--model", "9=unit.py:Bad", status=2, cwd=tmp_path)
    assert "unit.py, line 10: ZeroDivisionError" in done.err
    for model, complaint in (
        ("9=unit.py:Short", "(self, sa, count, time_ns)"),
        ("9=unit.py:Needy", "needs no arguments"),
        ("9=unit:Good", "write FILE.py:CLASS"),
        ("unit.py:Good", "name the terminal"),
    ):
        assert complaint in run("replay", FLIGHT, "--model", model, status=2, cwd=tmp_path).err
    assert "did you mean parity" in run("replay", FLIGHT, "--fault", "party", status=2).err
    assert "no command goes to the terminal 3:5" in run("replay", FLIGHT, "--silence", "3:5").err


@pytest.mark.parametrize("seed", range(9))
def test_any_changes_to_a_real_recording_leave_every_channel_in_order(recordings, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(player, "_ROWS_AT_A_TIME", rng.choice([50, 4096]))
    name = ("clean-dated", "mixed-no-year", "errors-8ch")[seed % 3]
    recorded = list(islice(mil1553.read(recordings / f"{name}.c10"), 1500))
    silent, modelled = (rng.choice(recorded).rt for _ in range(2))
    faults = [random_fault(rng, probability=0.1) for _ in range(6)]
    replayed = list(replay(stored(*recorded), faults=faults, silence=silent, models={modelled: Subsystem}))
    assert 0.8 * len(recorded) < len(replayed) < 2 * len(recorded)
    assert sum(bool(m.errors) for m in replayed) > sum(bool(m.errors) for m in recorded)
    assert list(mil1553.read(stored(*replayed))) == replayed
    for channel in {m.channel for m in replayed}:
        stamps = [m.time_ns for m in replayed if m.channel == channel and "not_simulated" not in m.marks]
        # A stamp may be at the end of a message, which the fail-safe timer bounds.
        assert all(later > earlier - 10**6 for earlier, later in pairwise(stamps))


def test_the_listing_is_numbered_throughout(recordings):
    lines = run("replay", recordings / "errors-8ch.c10").out.splitlines()
    assert [int(line.split()[0]) for line in lines] == list(range(1, 21_850))
