"""The order of visits: one route cut into days, or days planned by the hours that each takes."""
