"""Backward passes: the value of a dynamic programme, and its derivatives by all weights.

Each number of a programme is a sum of weights times earlier numbers. Its *adjoint* is the
derivative of the value by that number. Going backward, each term adds its weight times the adjoint
of its sum to the adjoint of its number. It adds its number times that adjoint to the derivative by
its weight.

The kernels compute in real or complex doubles. Two arguments select other uses of real doubles.
With a `modulus`, they are residues. With a `floor`, they are non-negative, and a number that is not
zero is at least the floor, so that no product underflows.
"""
