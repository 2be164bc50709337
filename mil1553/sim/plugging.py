"""Which devices a user wants in a scenario or a replay, and how each is made."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from mil1553.errors import Error
from mil1553.protocol.editions import Terminals
from mil1553.protocol.words import BROADCAST
from mil1553.sim.arguments import terminals_from
from mil1553.sim.devices.device import Device
from mil1553.sim.devices.loading import device_from, load_device

CONTROLLER = "controller"
_LAST_CHANNEL = 0xFFFF

# An instance, a class, or text as `--device` takes it.
GivenDevice = Device | Callable[..., Device] | str
GivenDevices = Mapping[str | int, GivenDevice]


@dataclass(eq=False)
class DeviceMaker:
    """Gives the device for each place that it is wanted in: a new one, unless the user gave an instance."""

    given: GivenDevice
    folder: Path = Path()  # where the paths in a text start
    error: Callable[[str], Error] = Error  # makes an error that says where the device was named
    _is_used: bool = False

    def make(self, rt: int | None) -> Device:
        """The device for the terminal at this address, or with None for the controller."""
        try:
            device = self._instance(rt)
        except Error as error:
            raise self.error(str(error)) from error
        device.rt = rt
        return device

    def _instance(self, rt: int | None) -> Device:
        given = self.given
        if isinstance(given, str):
            return load_device(given, rt, self.folder)
        if isinstance(given, Device):
            if self._is_used:
                raise Error(
                    f"one {type(given).__name__} cannot be in two places; "
                    'give its class, or name one terminal on one channel, as in "2:5"'
                )
            self._is_used = True
            return given
        return device_from(given, rt, _name_of(given))


@dataclass
class DeviceChoices:
    """The argument `devices`, checked. Where two entries name one place, the first is taken."""

    terminals: list[tuple[Terminals, DeviceMaker]] = field(default_factory=list)
    controllers: dict[int | None, DeviceMaker] = field(default_factory=dict)  # by channel; None is any

    @property
    def makers(self) -> list[DeviceMaker]:
        return list(dict.fromkeys([*(maker for _, maker in self.terminals), *self.controllers.values()]))

    def named_places(self) -> dict[DeviceMaker, int | None]:
        """For each maker, one address that it is named for; None for the controller."""
        places: dict[DeviceMaker, int | None] = dict.fromkeys(self.controllers.values())
        for named, maker in self.terminals:
            places[maker] = min((rt or 0 for _, rt in named.members), default=0)
        return places

    def controller(self, channel: int) -> DeviceMaker | None:
        return self.controllers.get(channel, self.controllers.get(None))

    def on_channel(self, channel: int) -> dict[int, DeviceMaker]:
        """The terminals of a channel, by address. `*` leaves out 31, which only 1553A allows."""
        makers: dict[int, DeviceMaker] = {}
        for named, maker in self.terminals:
            for named_channel, named_rt in named.members:
                if named_channel in (None, channel):
                    for rt in range(BROADCAST) if named_rt is None else [named_rt]:
                        makers.setdefault(rt, maker)
        return dict(sorted(makers.items()))


def choices_from(devices: GivenDevices | None) -> DeviceChoices:
    """Read a mapping such as {5: Radar, "2:controller": "bc.py:Mission"}."""
    if not isinstance(devices, Mapping | None):
        raise Error(f"devices must say what each stands for, as in {{5: Radar}}, not {devices!r:.60}")
    choices = DeviceChoices()
    makers: dict[int, DeviceMaker] = {}  # by identity, so that an instance under two names is noticed
    for name, given in (devices or {}).items():
        _check_given(given)
        maker = makers.setdefault(id(given), DeviceMaker(given))
        channel, _, role = str(name).strip().rpartition(":")
        if role.lower() == CONTROLLER:
            choices.controllers[_channel_from(channel)] = maker
        elif role.isalpha() or not role:
            raise Error(f"{name!r:.40} is no place for a device: write RT, CHANNEL:RT or {CONTROLLER}")
        else:
            choices.terminals.append((terminals_from(name), maker))
    return choices


def _check_given(given: object) -> None:
    is_other_class = isinstance(given, type) and not issubclass(given, Device)
    if is_other_class or not (isinstance(given, Device | str) or callable(given)):
        raise Error(f"{_name_of(given)} is no device: give a mil1553.sim.Device, such a class, or text")


def _name_of(given: object) -> str:
    return getattr(given, "__name__", f"{given!r:.60}")


def _channel_from(text: str) -> int | None:
    if text in ("", "*"):
        return None
    if not (text.isdecimal() and len(text) <= len(str(_LAST_CHANNEL)) and int(text) <= _LAST_CHANNEL):
        raise Error(f"the controller's channel must be from 0 to {_LAST_CHANNEL}, not {text!r:.40}")
    return int(text)
