"""Edge lists: their header, their columns, and what they say of their direction."""
