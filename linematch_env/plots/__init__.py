"""Pictures of episodes and results."""
