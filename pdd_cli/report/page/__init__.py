"""The HTML page on which a curator reviews the pairs."""
