"""The discretisation in time, written once for numbers and symbols. `step.take_step` is the place to start."""
