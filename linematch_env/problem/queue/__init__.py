"""The queue: matching on a clock, where requests may leave unmatched."""
