"""The readers of formats that store a matrix with its shape."""
