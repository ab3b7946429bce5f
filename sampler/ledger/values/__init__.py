"""From the results of bags to each site's one value of a target."""
