"""A remote terminal that conforms to 4.4.3: a state machine that hears bursts and may answer with one.

Read `states` first: it has the theory of operation and the state tables. `engine.Machine` names each burst's
event and runs the tables. `meanings` says what each command word asks for, `legality` sorts valid commands into
kinds, `mode_commands` carries out table I, and `registers` holds what the terminal remembers from one message to
the next. `hooked` adds the conditions that a validation forces.
"""

from mil1553.sim.machine.engine import Machine

__all__ = ["Machine"]
