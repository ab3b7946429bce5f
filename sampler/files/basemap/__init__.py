"""What shows the way on the field's maps: the user's imagery, web tiles and overlays."""
