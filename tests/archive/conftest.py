import json
import os
import shutil

import psutil
import pytest

from tests.helpers import held_format
from tests.helpers.folders import alone, until
from tests.helpers.packages import register


class HeldArchive:
    """A folder of a.held, b.held and c.held. A worker that reads one waits in it until the test releases it."""

    def __init__(self, folder, holds):
        self.folder, self._holds = folder, holds
        for name in "abc":
            self.write(name, messages=100)
            (holds / name).touch()

    def write(self, name, messages):
        content = {"hold": str(self._holds / name), "messages": messages}
        (self.folder / f"{name}.held").write_text(json.dumps(content))

    def next_reader(self, name):
        """The process that is waiting in this file, and that no earlier call has returned."""
        [mark] = until(lambda: list(self._holds.glob(f"{name}.*")))
        mark.unlink()
        return psutil.Process(int(mark.suffix[1:]))

    def release(self, *names):
        for name in names:
            (self._holds / name).unlink(missing_ok=True)

    def as_jsonl(self, *names):
        """What these files become when each is converted alone."""
        self.release(*names)
        return {f"{name}.jsonl": alone(self.folder / f"{name}.held", "--to", "jsonl") for name in names}


@pytest.fixture(scope="session")
def path_with_held_format(tmp_path_factory):
    """A PYTHONPATH on which the plug-in is installed."""
    site = tmp_path_factory.mktemp("site")
    shutil.copy(held_format.__file__, site)
    register(site, "held", "1", {"held": "held_format"})
    return os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))


@pytest.fixture
def held(tmp_path_factory, path_with_held_format, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", path_with_held_format)
    archive = HeldArchive(tmp_path_factory.mktemp("held"), tmp_path_factory.mktemp("holds"))
    yield archive
    archive.release(*"abc")
