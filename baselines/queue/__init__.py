"""Rules for the queue, from papers and from production."""
