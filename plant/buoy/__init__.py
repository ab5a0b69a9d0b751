"""A body that only heaves: the part that the point absorber and the SWC share."""
