"""The `compiled` engine: weak forms in, one native time loop out. Read the files in this order.

emit      expressions as lines of code, which compute on several elements at a time
loops     those lines gathered into loops over the elements
solver    the code of the linear solver for a block size
recorder  the backend that turns the operations of a time step into such loops
program   `take_step`, recorded inside the loop over steps
lower     that code as LLVM's language
native    machine code, from llvmlite
engine    its memory, and the calls into it
check     what must hold before a compiled model runs
"""
