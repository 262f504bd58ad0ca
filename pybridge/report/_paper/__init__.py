"""The tables and figures of Zhang, Jung and Nam, regenerated beside the published numbers."""
