"""What the protocol makes of each site: its zone, its cores and its bags."""
