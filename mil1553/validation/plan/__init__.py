"""The tests of 5.2. `contents` lists the paragraphs, and each other module has the steps of a group of them.

In a step, the abbreviations after the message are the plan's responses, any of which passes: see `criteria`.
"""

from mil1553.validation.plan.contents import TESTS, selected
from mil1553.validation.plan.needs import Test

__all__ = ["TESTS", "Test", "selected"]
