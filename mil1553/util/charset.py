"""The name under which the TMATS reader imports `decoding`."""

from mil1553.util.decoding import decoder

__all__ = ["decoder"]
