"""The torontonian: a signed sum of det(I - O_Z)^(-1/2) over the subsets Z of the modes."""
