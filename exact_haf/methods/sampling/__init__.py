"""Samples of photon numbers or of clicks from a Gaussian state."""
