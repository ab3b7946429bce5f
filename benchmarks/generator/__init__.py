"""Random campaigns on simulated soil whose truth is known, for the tests and `campaigns`."""
