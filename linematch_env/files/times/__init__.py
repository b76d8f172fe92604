"""Read columns of times and of durations. docs/logs.md says what is read, and how.

`column.py` is the way in. It hands numbers to `counts.py`, and text to `dates.py`, which reads it
by strptime formats: those that the user gave, or those that `guessing.py` finds. `shapes.py` and
`formats.py` cut out the fields, and `fields.py` hands them to Python's strptime.
`counts.py` tries packed formats, such as %H%M%S, through `dates.py` too. It needs the 0 in front
of 095950, which `delimited.py` keeps. All give `Times`, whose `seconds()` is the queue's clock.
"""
