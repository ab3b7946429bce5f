"""The lab's results: their tables, their bags, and each site's value of a target."""
