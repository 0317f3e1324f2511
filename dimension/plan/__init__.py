"""What a planner declares: services, links, demands and settings, with their units."""
