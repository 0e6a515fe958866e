"""The search for the cheapest dispatch where costs are not convex. All is in MW and $/h."""
