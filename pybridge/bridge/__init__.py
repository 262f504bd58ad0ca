"""Typed wrappers of the R references. R runs in a child process, started on first use."""
