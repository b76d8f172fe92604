"""Training: the loop, the learners and their checkpoints."""
