"""Claims, summaries and the HTML page."""
