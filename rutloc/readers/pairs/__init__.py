"""The layouts of a table with a value for each pair of a zone and a site: costs, or trips."""
