"""From results to files: CSV tables, path lists, summaries and the HTML page."""
