"""Comparing agents on shared instances."""
