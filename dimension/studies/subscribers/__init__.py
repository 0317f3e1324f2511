"""How many subscribers a link can take: their groups, and the search for its room."""
