"""Scoring a queue's long runs."""
