"""Symbols on which ordinary NumPy code runs. Verification and the compiled engine both use them.

expr      symbolic numbers, simplified as they are built
primitives  reading a table and scrambling bits, for data and noise
ufuncs    NumPy's elementary functions on those
standins  arrays of them, which allow only what acts within an element
escape    the same as plain arrays, with a proof that the elements were kept apart
calculus  derivatives, and expressions as coefficients
chance    whether code draws random numbers, which no trace can show
"""
