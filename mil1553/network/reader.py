"""Reads a layout file (docs/reference/layouts.md), and reports all its mistakes at once."""

import os
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from mil1553.network import settings, units
from mil1553.network.layout import (
    FAULTS,
    TYPICAL_TRANSCEIVERS,
    Cable,
    CableLayout,
    Coupler,
    Stub,
)
from mil1553.network.settings import Quantity
from mil1553.protocol.electrical import (
    COUPLINGS,
    DIRECT,
    DIRECT_ISOLATION_OHMS,
    ISOLATION_OF_CABLE,
    TRANSFORMER,
    Coupling,
)
from mil1553.protocol.words import BROADCAST
from mil1553.util import yamlfile
from mil1553.util.mistakes import Mistakes
from mil1553.util.yamlfile import Mistake, Node, suggestion

_NAME_WITH_ADDRESS = re.compile(r"rt[ _-]?([0-9]{1,2})", re.IGNORECASE)
_JOINERS = re.compile("[\u200c\u200d]")  # invisible, but part of some scripts and emoji
_CONTROLLER_NAME = "bc"
_COMMA_ADVICE = "a comma ends a value here, so write decimals with a point, and thousands with no comma"


def read_layout(path: str | os.PathLike[str]) -> CableLayout:
    """The layout in a YAML file. It may still break the standard, which `findings_of` tells."""
    root = yamlfile.load(path, "a layout")
    with Mistakes(root.file) as mistakes:
        return _Reader(root, mistakes).layout()


class _Part(NamedTuple):
    """What a file states of a cable, a coupler or a transceiver."""

    values: dict[str, float]  # by the names of its fields
    lines: dict[str, int]  # by the names of its settings

    def over(self, shared: "_Part") -> "_Part":
        """These settings, and the shared ones where these are not given."""
        return _Part(shared.values | self.values, shared.lines | self.lines)


class _Reader:
    """Notes each mistake and goes on, with a stand-in value that causes no further one."""

    def __init__(self, root: Node, mistakes: Mistakes) -> None:
        self._root, self._mistakes = root, mistakes
        root.check_version(settings.VERSION)
        self._given = given = self._settings(root, settings.LAYOUT, required=("length", "terminals"))
        self._length_ft = self._quantity(given.get("length"), settings.BUS_LENGTH)
        cable = self._part(given.get("cable"), settings.CABLE)
        self._cable = Cable(**cable.values)
        self._lines = _lines_of(given) | cable.lines
        self._coupler = self._part(given.get("coupler"), settings.COUPLER)
        self._transceiver = self._part(given.get("transceiver"), settings.TRANSCEIVER)
        self._sharing_output: set[Coupling] = set()  # the couplings of the terminals that take the top's
        # The setting that first gave each name, and each role: an address, or the controller's.
        self._names: dict[str, Node] = {}
        self._roles: dict[str, Node] = {}

    def layout(self) -> CableLayout:
        given = self._given
        terminators = self._terminators(given.get("terminators"))
        stubs = self._stubs(given["terminals"]) if "terminals" in given else []
        if len(self._sharing_output) > 1:
            raise given["transceiver"].error(
                "one output cannot suit both couplings, whose test loads differ; "
                "give the direct-coupled terminals their own, as in transceiver: {output: 7V}"
            )
        self._mistakes.raise_any()
        assert self._length_ft is not None
        return CableLayout(
            file=self._root.file,
            length_ft=self._length_ft,
            terminators=terminators,
            stubs=tuple(stubs),
            cable=self._cable,
            unit=units.unit_shown_for(given["length"].text()),
            lines=self._lines,
        )

    def _terminators(self, node: Node | None) -> tuple[float, float]:
        matched = self._cable.ohms
        if node is None:
            return matched, matched
        entries = node.entries()
        if not node.is_list and not node.is_mapping and "," not in node.text():
            entries = [node, node]  # one value stands for both ends
        if len(entries) != 2:
            advice = f"; {_COMMA_ADVICE}" if len(entries) > 2 else ""
            text = f"terminators must list the two ends, as in [78, 78] or [78, open]{advice}"
            self._mistakes.add(node.error(text))
            return matched, matched
        first, last = (self._quantity(entry, settings.TERMINATOR) for entry in entries)
        return _or(first, matched), _or(last, matched)

    def _stubs(self, node: Node) -> list[Stub]:
        entries = node.entries()
        if not node.is_list:
            raise node.error("terminals must be a list, with lines like - {name: BC, at: 0ft, stub: 10ft}")
        if len(entries) > settings.MOST_TERMINALS:
            raise entries[settings.MOST_TERMINALS].error(
                f"there are {len(entries):,} terminals, more than the limit of {settings.MOST_TERMINALS}"
            )
        stubs = []
        for entry in entries:
            with self._mistakes.collected():
                stubs.append(self._stub(entry))
        working = len(entries) - sum(stub.fault is not None for stub in stubs)
        if working < 2:
            text = f"a layout needs two terminals with no fault, to send and to receive, but has {working}"
            self._mistakes.add(node.error(text))
        return stubs

    def _stub(self, node: Node) -> Stub:
        if not node.is_mapping:
            raise node.error("a terminal must be written like {name: BC, at: 0ft, stub: 10ft}")
        given = self._settings(node, settings.TERMINAL, required=("name", "at", "stub"))
        name = self._name(given.get("name"))
        coupling = COUPLINGS[self._choice(given.get("coupling"), COUPLINGS) or TRANSFORMER.name]
        if coupling is DIRECT and "coupler" in given:
            self._mistakes.add(given["coupler"].error("a direct-coupled stub has no coupler"))
        nominal_ohms = DIRECT_ISOLATION_OHMS if coupling is DIRECT else ISOLATION_OF_CABLE * self._cable.ohms
        fault = self._choice(given.get("fault"), (*FAULTS, "none"))
        coupler = self._part(given.get("coupler"), settings.COUPLER).over(self._coupler)
        transceiver = self._transceiver_of(given.get("transceiver"), coupling)
        return Stub(
            name=name,
            at_ft=self._place(given.get("at")),
            length_ft=_or(self._quantity(given.get("stub"), settings.STUB_LENGTH), 0),
            coupling=coupling,
            isolation_ohms=_or(self._quantity(given.get("isolation"), settings.ISOLATION), nominal_ohms),
            transceiver=replace(TYPICAL_TRANSCEIVERS[coupling], **transceiver.values),
            coupler=Coupler(**coupler.values),
            fault=None if fault == "none" else fault,
            rt=self._address(given, name),
            is_controller=self._is_controller(given, name),
            line=node.line,
            lines=_lines_of(given) | coupler.lines | transceiver.lines,
        )

    def _name(self, node: Node | None) -> str:
        if node is not None:
            with self._mistakes.collected():
                name = " ".join(node.text().split())
                if not 0 < len(name) <= settings.LONGEST_NAME:
                    raise node.error(f"a name must have from 1 to {settings.LONGEST_NAME} characters")
                if not _JOINERS.sub("", name).isprintable():
                    raise node.error(f"the name {name!r} has a character that cannot be shown")
                first = self._names.setdefault(unicodedata.normalize("NFC", name).casefold(), node)
                if first is not node:
                    raise node.error(f"two terminals are named {name}; the first is on {first.where}")
                return name
        return ""

    def _place(self, node: Node | None) -> float:
        at_ft = self._quantity(node, settings.PLACE)
        if node is not None and at_ft and self._length_ft is not None and at_ft > self._length_ft:
            length = self._given["length"].text()
            self._mistakes.add(node.error(f"at is {node.text()}, beyond the end of a bus of {length}"))
        return _or(at_ft, 0)

    def _transceiver_of(self, node: Node | None, coupling: Coupling) -> _Part:
        own = self._part(node, settings.TRANSCEIVER)
        if "output" in self._transceiver.lines and "output" not in own.lines:
            self._sharing_output.add(coupling)
        return own.over(self._transceiver)

    def _address(self, given: Mapping[str, Node], name: str) -> int | None:
        with self._mistakes.collected():
            if "rt" in given:
                if given["rt"].text().lower() == "none":
                    return None
                address = given["rt"].integer(0, BROADCAST - 1)
                self._claim(f"RT {address}", given["rt"])
                return address
            # RT31 and above are only names, as when 32 terminals are numbered from 1.
            if (match := _NAME_WITH_ADDRESS.fullmatch(name)) and (address := int(match[1])) < BROADCAST:
                self._claim(f"RT {address}", given["name"])
                return address
        return None

    def _is_controller(self, given: Mapping[str, Node], name: str) -> bool:
        with self._mistakes.collected():
            stated = given.get("controller")
            is_controller = stated.boolean() if stated else name.lower() == _CONTROLLER_NAME
            if is_controller:
                self._claim("the controller", stated or given["name"])
            return is_controller
        return False

    def _claim(self, role: str, node: Node) -> None:
        """Give a role to the terminal with this setting, unless another has it."""
        first = self._roles.setdefault(role, node)
        if first is not node:
            is_implied = "name" in (first.name.lower(), node.name.lower())
            why = ", since a name implies it" if is_implied else ""
            raise node.error(f"two terminals are {role}{why}; the first is on {first.where}")

    def _settings(
        self, node: Node, allowed: Collection[str], required: Sequence[str] = ()
    ) -> dict[str, Node]:
        for key, value in node.items(report=lambda _: None):
            # In braces, YAML reads `at: 3,5m` as `at: 3` and a key `5m`.
            if value.is_null and key.text()[:1].isdigit():
                raise key.error(f"{key.text()[:40]!r} stands alone; {_COMMA_ADVICE}")
        refused: list[Mistake] = []

        def refuse(mistake: Mistake) -> None:
            refused.append(mistake)
            self._mistakes.add(mistake)  # at once, since it gives up after very many

        given = node.settings(allowed, report=refuse)
        # One that seems to be missing is likely to be the one that is misspelt.
        if not refused and (missing := [name for name in required if name not in given]):
            whole = "a layout" if node is self._root else "a terminal"
            noun = "setting" if len(missing) == 1 else "settings"
            self._mistakes.add(node.error(f"{whole} needs the {noun} {' and '.join(missing)}"))
        return given

    def _part(self, node: Node | None, quantities: Mapping[str, Quantity]) -> _Part:
        part = _Part({}, {})
        if node is not None:
            with self._mistakes.collected():
                for name, setting in self._settings(node, quantities).items():
                    if (value := self._quantity(setting, quantities[name])) is not None:
                        part.values[quantities[name].field] = value
                        part.lines[name] = setting.line
        return part

    def _quantity(self, node: Node | None, quantity: Quantity) -> float | None:
        if node is not None:
            with self._mistakes.collected():
                return quantity.read(node)
        return None

    def _choice(self, node: Node | None, choices: Collection[str]) -> str | None:
        if node is not None:
            with self._mistakes.collected():
                choice = re.sub("[- ]", "_", node.text().lower()).removesuffix("_coupled")
                if choice not in choices:
                    advice = suggestion(choice, choices)
                    raise node.error(f"{node.name} cannot be {node.text()[:40]!r}; {advice}")
                return choice
        return None


def _lines_of(given: Mapping[str, Node]) -> dict[str, int]:
    return {name: node.line for name, node in given.items()}


def _or(value: float | None, default: float) -> float:
    return default if value is None else value
