"""The typed record of a campaign: its run, visits, sites, bags and results."""
