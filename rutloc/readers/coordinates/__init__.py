"""Where zones and sites are."""
