"""A fault cannot change the words that a design sends, and the user is told of one that is aimed at them."""

from mil1553.sim import replay, simulate
from tests.helpers.hdl import EXAMPLES

TERMINAL, CONTROLLER = str(EXAMPLES / "terminal.v"), str(EXAMPLES / "controller.v")
SCENARIO = """
duration: 1ms
controller: {retries: 0, retries_other_bus: 0}
terminals: [5, 6]
schedule:
  - {at: 0us, from: {rt: 5, sa: 1}, wc: 2}
  - {at: 200us, to: {rt: 5, sa: 2}, wc: 2}
  - {at: 400us, from: {rt: 5, sa: 3}, to: {rt: 6, sa: 3}, wc: 2}
"""


def kinds_in_vain(capture):
    list(capture)
    return [notice.text.split()[2] for notice in capture.notices if "an HDL design sent" in notice.text]


def scenario(folder):
    (folder / "bus.yaml").write_text(SCENARIO)
    return folder / "bus.yaml"


def test_faults_that_are_aimed_at_a_terminal(tmp_path):
    at_it = ["no_response sa=1", "parity word=data.2 sa=1"]
    at_others = ["wrong_data sa=2", "late_response word=status.2 sa=3"]
    capture = simulate(scenario(tmp_path), devices={5: TERMINAL}, faults=at_it + at_others)
    assert kinds_in_vain(capture) == ["no_response", "parity"]
    assert len(capture.notices) == 2  # so the others struck


def test_faults_that_are_aimed_at_a_controller(tmp_path):
    faults = ["parity word=command sa=1", "manchester word=data sa=2", "wrong_data sa=1 rt=5"]
    capture = simulate(scenario(tmp_path), devices={"controller": CONTROLLER}, faults=faults)
    assert kinds_in_vain(capture) == ["parity", "manchester"]


def test_a_replay_gives_the_notice_too(tmp_path):
    recorded = list(simulate(scenario(tmp_path)))
    assert kinds_in_vain(replay(recorded, devices={5: TERMINAL}, faults="no_response rt=5")) == [
        "no_response"
    ]
