"""The interpreter: resolves a spec into strategies, runs them and writes their results."""
