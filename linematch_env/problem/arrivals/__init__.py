"""Where requests come from: the paper's four arrival models, named distributions and data."""
