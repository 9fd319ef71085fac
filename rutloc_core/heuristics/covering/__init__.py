"""Local searches for problems in which a site either covers a zone or does not."""
