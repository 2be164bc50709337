"""Where a pickle made with the first release looks for its classes."""

from mil1553.model.message import Message, WordDetail

__all__ = ["Message", "WordDetail"]
