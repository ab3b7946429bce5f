"""The lab sheet, out and in. It carries each site's design wherever the results go."""
