"""The order of visits: split evenly into days, or planned by the hours that each takes."""
