"""What an agent is shown of a game, and what its actions mean."""
