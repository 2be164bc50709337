"""Scenario files: docs/scenarios.md describes them."""
