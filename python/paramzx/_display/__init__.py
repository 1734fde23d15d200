"""What a notebook shows of circuits, plans, diagrams and scalars, and what `help` shows."""
