"""The kernels of the recurrence. Unlike the other kernels, they also run as plain Python.

Only `compiled`, `emitter` and `dense` import Numba. The planner uses the other modules to predict
the cost, and the first few small calls of a process run them as they are, with the same bits.
"""
