"""Whole folders of captures, each converted on its own."""
