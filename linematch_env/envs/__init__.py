"""The Gymnasium environments and their views."""
