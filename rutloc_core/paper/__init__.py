"""The paper's own methods: Propositions 8 to 11, Heuristics 1 and 2, and INTLOC."""
