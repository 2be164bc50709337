"""The function `mil1553.sim.replay`, and the checks on its arguments."""

from collections.abc import Callable, Iterable, Mapping

from mil1553.errors import Error, Notice
from mil1553.io.base.stream import Notify, log_notice
from mil1553.io.reading.capture import Capture, Readable, inputs_of
from mil1553.io.reading.open import Input
from mil1553.io.reading.order import Order
from mil1553.sim.arguments import terminals_from
from mil1553.sim.faults import Faults, faults_from
from mil1553.sim.models import takes_arguments
from mil1553.sim.pacing import pacer
from mil1553.sim.plugging import GivenDevices, choices_from
from mil1553.sim.replaying.channel import Changes
from mil1553.sim.replaying.player import replayed
from mil1553.sim.subsystem import Subsystem

Model = Subsystem | Callable[[], Subsystem]


def changes(
    silence: str | int | Iterable[str | int],
    faults: Faults,
    models: Mapping[str | int, Model],
    seed: int,
    devices: GivenDevices | None = None,
) -> Changes:
    """Check the arguments of `replay` that change the traffic, and gather them."""
    if not isinstance(models, Mapping):
        raise Error(f"models must say which terminal each is for, as in {{5: Radar}}, not {models!r:.60}")
    modelled = [(terminals_from(terminals), _factory(model)) for terminals, model in models.items()]
    return Changes(terminals_from(silence), faults_from(faults), modelled, seed, choices_from(devices))


def _factory(model: Model) -> Callable[[], Subsystem]:
    """A function that gives the subsystem for each terminal: a new one from a class, or else the same one."""
    if isinstance(model, Subsystem):
        return lambda: model
    if not takes_arguments(model, 0):
        name = getattr(model, "__name__", model)
        raise Error(f"the model {name!r:.60} must be a Subsystem, or a class that needs no arguments")
    return model


def replay(
    capture: Readable,
    *,
    silence: str | int | Iterable[str | int] = (),
    faults: Faults = (),
    models: Mapping[str | int, Model] | None = None,
    devices: GivenDevices | None = None,
    seed: int = 0,
    speed: float | None = None,
    on_notice: Notify = log_notice,
) -> Capture:
    """Replay a capture through one simulated bus for each channel, and return what the monitors saw.

    `capture` is whatever `mil1553.read` takes: files, a Capture, or messages or packets.
    Terminals are named as in 5 or "2:5". A model is a Subsystem, or a class to make one for each channel.
    `devices` take the place of terminals or of controllers, as in {5: Radar, "2:controller": "bc.py:Mission"}.
    """
    wanted = changes(silence, faults, models or {}, seed, devices)
    pace = pacer(speed)
    notices = capture.notices if isinstance(capture, Capture) else []

    def notify(notice: Notice) -> None:
        notices.append(notice)
        on_notice(notice)

    recorded = Input(order=Order.PROMPT).open(inputs_of(capture), notify)
    return Capture(replayed(recorded, wanted, notify).through(pace), notices)
