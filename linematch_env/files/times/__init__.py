"""Read columns of times and of durations. docs/times.md says what is read, and how.

`column.py` is the way in. It hands numbers to `counts.py`, and text to `dates.py`, which reads it
by strptime formats: those that the user gave, or those that `guessing.py` finds.
"""
