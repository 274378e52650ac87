"""The Pfaffian of a sparse matrix and its derivatives, by multifrontal elimination."""
