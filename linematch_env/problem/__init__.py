"""The problem: arrivals, metrics, the pool, the rules and the offline optimum."""
