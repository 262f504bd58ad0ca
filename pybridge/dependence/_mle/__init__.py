"""Maximum likelihood, profiled over tau."""
