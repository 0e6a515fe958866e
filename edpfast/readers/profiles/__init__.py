"""Scenarios for a case, from tables over time and from MATPOWER's change tables."""
