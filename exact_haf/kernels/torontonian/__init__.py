"""The torontonian as a walk through the subsets of the modes, on limbs."""
