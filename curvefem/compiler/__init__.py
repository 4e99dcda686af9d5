"""The `compiled` engine: weak forms in, one native time loop out. Read the files in this order.

expr      symbolic numbers, simplified as they are built
standins  NumPy arrays of them, on which a form's own Python function runs
trace     the local matrices of a form, as expressions
emit      expressions as lines of code, four elements at a time
solver    the code of the cyclic solver for a block size
program   the sweep recorded as loops, inside the loop over steps
runtime   the vector type that the code uses, and Numba's compilation of it
native    the cache of machine code, and loading from it
engine    memory, the check against scikit-fem, and the calls
"""
