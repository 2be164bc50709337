"""Replays a capture through simulated buses."""
