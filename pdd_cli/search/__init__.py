"""From entries to pairs, groups and nearest neighbours."""
