"""When links run out as their loads grow, what to order, and the budget."""
