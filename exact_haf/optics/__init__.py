"""Gaussian states of light: their photon statistics and amplitudes, with proved errors."""

from .state import GaussianState

__all__ = ["GaussianState"]
