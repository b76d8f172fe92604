"""The compiled state and rules of the queue."""
