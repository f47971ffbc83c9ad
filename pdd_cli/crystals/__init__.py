"""What a record states, and from that the points of a periodic set: symmetry, merging, disorder and composition."""
