"""Trainable agents, their training, and the shipped weights.

Playing the shipped agents needs no torch. `train` and `load_sb3` need the `rl` extra.
"""

from .loading import load_sb3
from .training import train

__all__ = ["load_sb3", "train"]
