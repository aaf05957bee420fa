"""Scenarios and runs in other programs' formats."""
