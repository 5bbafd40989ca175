# @package filter
# The keys of the iterative solver.
tolerance: 1.0e-10  # the solver's relative residual
iterations: 1000  # the most that the solver may take
