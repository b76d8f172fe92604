"""From finished matchings to figures: audits, intervals and the rows of a table."""
