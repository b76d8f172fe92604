"""The recommendation that a comparison leads to, and the page that `compare --report` writes."""
