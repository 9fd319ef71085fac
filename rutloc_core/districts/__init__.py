"""The district bound: split the zones, price each site between the parts, and solve each alone."""
