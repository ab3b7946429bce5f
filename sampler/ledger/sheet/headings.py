"""The headings of the lab sheet's own columns."""

BAG_ID = "bag_id"
DUPLICATE_OF = "duplicate_of"
SUPPORT = "support"
ROLE = "role"
PRIORITY = "priority"  # only in sites.csv
LAST_SITE = "last_site_id"  # the last site of a round may never have been collected
PLANNED = ("planned_lon", "planned_lat")
ZONE_SUPPORT = "zone"
DESIGN_COLUMN = "sampling_design"
SIZE_COLUMN = "stratum_size"


ABOUT_THE_DESIGN = (
    "order",
    "field",
    ROLE,
    "stratum",
    "weight",
    SIZE_COLUMN,
    DESIGN_COLUMN,
    SUPPORT,
)
