"""Turns the results of bags into one value of a target at each site."""
