"""Waveforms, as samples or as edges."""
