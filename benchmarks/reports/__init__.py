"""Private: result folders, figures and the HTML page."""
