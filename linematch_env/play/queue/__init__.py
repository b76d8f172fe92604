"""Agents of the queue, and running them live."""
