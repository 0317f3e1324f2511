"""The functions that a script calls, and the results that they return.

Every question takes a validated `Plan`, raises `InputError` for input that cannot be used, and
reports a link that has no answer in that link's `problem`, so that it never stops the others.
"""
