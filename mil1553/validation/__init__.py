"""The protocol tests of the RT Validation Test Plan (MIL-HDBK-1553A section 100, 5.2), on a simulated terminal."""
