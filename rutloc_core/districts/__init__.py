"""The district bound: split the zones, share each site between the parts, and solve each alone."""
