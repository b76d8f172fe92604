"""The paper's Framework (Algorithms 1 to 3)."""
