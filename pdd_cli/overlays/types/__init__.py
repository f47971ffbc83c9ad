"""Structure types: overlays of crystals that are scaled to one density, under an exchange of their elements."""
