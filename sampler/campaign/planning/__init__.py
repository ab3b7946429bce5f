"""The steps from a spec to a plan: its size, its strategy, its assessment and its cards."""
