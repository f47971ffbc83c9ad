"""From the inputs that a user names to crystals. Each format has a folder."""
