"""Scoring a policy that its author plays, in a loop of their own."""
