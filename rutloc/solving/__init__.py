"""What a question needs beyond one plain search: reductions, sequences of solves, and ties."""
