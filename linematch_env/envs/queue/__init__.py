"""The views and the simulator of the queue."""
