"""Assembly, solution and evaluation on a whole mesh."""
