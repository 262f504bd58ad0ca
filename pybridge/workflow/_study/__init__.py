"""Simulation studies: a design, its replicates, a checkpoint and the summaries."""
