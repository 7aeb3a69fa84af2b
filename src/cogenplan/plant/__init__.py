"""What the machines can do: the cycle model, maps and moves."""
