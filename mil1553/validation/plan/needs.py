"""A paragraph of the plan, and what a terminal must have for it to be run."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import KW_ONLY, dataclass

from mil1553.validation.bench import Bench
from mil1553.validation.stimuli import NotRun


@dataclass(frozen=True)
class Test:
    number: str
    title: str
    run: Callable[[Bench], None]
    _: KW_ONLY
    modes: Collection[int] = ()
    hook: str | None = None
    broadcast: bool = False
    since_notice: int = 0  # before which it is optional (Appendices C and D)
    has_setting: bool = True  # whether the description or the hooks show if a terminal has that option

    def is_under(self, prefix: str) -> bool:
        return f"{self.number}.".startswith(f"{prefix}.")

    def is_required(self, notice: int) -> bool:
        """Whether every terminal of this notice must pass it. The tests under 5.2.2 are of options."""
        return self.is_under("5.2.1") and notice >= self.since_notice

    def is_named_in(self, selection: Iterable[str]) -> bool:
        """Whether a selection asks for it by more than 5.2.1 or 5.2.2."""
        return any(self.is_under(prefix) and prefix.count(".") > 2 for prefix in selection)

    def check_needs(self, bench: Bench, is_named: bool) -> None:
        description = bench.description
        if description.notice < self.since_notice and not self.has_setting and not is_named:
            raise NotRun(f"it is optional before Notice {self.since_notice}; select it by number to run it")
        if self.broadcast and not description.terminal.broadcast:
            raise NotRun("the terminal takes no broadcasts")
        for code in self.modes:
            if code not in description.mode_codes:
                raise NotRun(description.lack_text(code))
        if self.hook and not bench.has_hook(self.hook):
            raise NotRun(f"the device lacks the hook {self.hook}")
