"""Scoring and reporting queues."""
