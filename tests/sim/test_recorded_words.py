"""A replay's model can read what the recorded terminal answered."""

from mil1553 import Message
from mil1553.sim import Subsystem, replay

TRANSMIT = (0x2C62, 0x2800, 100, 200)  # 05 T 03 02
RT_TO_RT = (0x3822, 0x2C62, 0x2800, 300, 400, 0x3900)  # to RT 7, which asks for service
RECEIVE = (0x2821, 9, 0x2804)


def capture(*transfers):
    return [
        Message(n * 10**6, words, rt_rt=words is RT_TO_RT, errors=["no_response"] * (len(words) == 1))
        for n, words in enumerate(transfers)
    ]


class Higher(Subsystem):
    def transmit(self, sa, count, time_ns):
        words = self.recorded_data()
        if words:
            words[0] += 1
        return words


class Watcher(Subsystem):
    def __init__(self):
        self.seen = []

    def update(self, time_ns):
        self.seen.append((self.rt, self.recorded_status(), self.recorded_data()))


def test_a_model_passes_the_recorded_data_on_with_one_change():
    replayed = replay(capture(TRANSMIT, RT_TO_RT, TRANSMIT[:1]), models={5: Higher})
    assert [message.data for message in replayed] == [(101, 200), (301, 400), (0, 0)]


def test_each_terminal_sees_only_its_own_answer_to_the_command_in_hand():
    watcher = Watcher()
    list(replay(capture(RT_TO_RT, RECEIVE, TRANSMIT[:1], TRANSMIT), models={"5,7": watcher}))
    assert sorted(watcher.seen[:2]) == [(5, 0x2800, [300, 400]), (7, 0x3900, [])]
    assert watcher.seen[2:] == [(5, 0x2804, []), (5, None, []), (5, 0x2800, [100, 200])]
    assert (watcher.recorded_status(), watcher.recorded_data()) == (None, [])


def test_a_subclass_may_use_the_names_for_its_own_ends():
    class Logger(Subsystem):
        def __init__(self):
            self.recorded_data = []

        def receive(self, sa, words, time_ns):
            self.recorded_data.append(words)

    logger = Logger()
    list(replay(capture(RECEIVE), models={5: logger}))
    assert logger.recorded_data == [(9,)]
