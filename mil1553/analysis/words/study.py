"""All that is learnt of one recurring message from its own data."""

from mil1553.analysis.words.checksums import ChecksumGuesses
from mil1553.analysis.words.counters import Gaps, Tally
from mil1553.analysis.words.fields import proposed_fields
from mil1553.analysis.words.floats import Floats
from mil1553.analysis.words.motion import Motion
from mil1553.analysis.words.pairs import Carries
from mil1553.analysis.words.series import Series

LEAST_SAMPLE = 64  # transfers that a study waits for, unless the input ends first


class Study:
    """The evidence on each word of a message. Its first transfers propose what it and all later ones then test."""

    def __init__(self, series: Series) -> None:
        """The series must have at least two transfers."""
        words = series.words
        self.motion = Motion(words[:, 0])
        self.carries = Carries(len(words))
        self.floats = Floats(len(words))
        self.checksums = ChecksumGuesses(words)
        self.tallies: dict[int, list[Tally]] = {}  # by the index of each word that has changed
        changing = (words != words[:, :1]).any(axis=1).nonzero()[0]
        if len(changing):
            proposed = proposed_fields(words[changing], series.periods())
            for index, fields in zip(changing.tolist(), proposed, strict=True):
                self.tallies[index] = [Tally(), *fields]
        self._take_in(series)

    def add(self, series: Series) -> None:
        self._take_in(self._last.then(series))

    def _take_in(self, series: Series) -> None:
        words, steps_before = series.words, self.motion.transfers - 1
        self._last = series.last(1)
        moving = self.motion.add(words)
        self.checksums.add(words)
        for index in moving.tolist():
            if index not in self.tallies:
                self.tallies[index] = [Tally(held=steps_before)]
        if not self.tallies:
            return
        periods = series.periods()
        if len(moving):
            self.carries.add(words, periods, moving)
            self.floats.add(words, moving)
        gaps = Gaps(periods)
        for index, tallies in self.tallies.items():
            for tally in tallies:
                tally.add(words[index], gaps)
            tallies[:] = [tally for tally in tallies if not tally.is_hopeless()]
