"""The views and the arena of the queue."""
