"""How agents are found, adapted and run."""
