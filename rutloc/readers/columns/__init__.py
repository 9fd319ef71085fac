"""What the columns of the zones and sites tables say."""
