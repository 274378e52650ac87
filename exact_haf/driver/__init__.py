"""Runs a subset sum: the only place that knows of workers, checkpoints and progress."""
