"""The M/G/1 queue whose server follows a Markov schedule: vacations and thresholds.

One chain, embedded where an activity ends, serves every model. `markov_schedule` says what a
schedule is; `vacations` and `thresholds` write the known ones; `queue` gives the results.
"""
