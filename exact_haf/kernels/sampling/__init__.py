"""Draw photon numbers from a pure Gaussian state, one detector after another."""
