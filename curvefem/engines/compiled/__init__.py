"""The `compiled` engine: weak forms in, one native time loop out. Read the files in this order.

emit      expressions as lines of code, which compute on several elements at a time
loops     those lines gathered into loops over the elements
solver    the code of the linear solver for a block size
recorder  the backend that turns the operations of a time step on one curve into such loops
by_curve  the same for any mesh, with a loop over its curves around each loop
junctions the solver for what is left of a network once each curve is condensed
program   `take_step`, recorded inside the loop over steps, which the package `native` compiles
memory    the buffers that it works on
engine    the calls into it
check     what must hold before a compiled model runs
"""
