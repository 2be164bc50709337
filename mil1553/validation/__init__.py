"""The protocol tests of the RT Validation Test Plan (MIL-HDBK-1553A section 100, 5.2), on a simulated terminal.

`plan` has a function for each paragraph, written as the plan writes it: sequences of steps, each a message and
the responses that pass. `runner` takes each paragraph to the `bench` once for each bus. The bench sends the
messages that `stimuli` composes, and `criteria` judges the words that then appear on the bus. It knows the
terminal only by its `description`, and by the power and hooks in `units`. The verdicts gather in `results`,
with the `evidence` of each failure; `summary` prints them, and `reports` writes them.
"""

from mil1553.validation.runner import validate

__all__ = ["validate"]
