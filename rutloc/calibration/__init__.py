"""Find α and the sites' attractiveness from what people were seen to do."""
