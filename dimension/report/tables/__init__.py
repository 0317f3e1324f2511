"""The tables that every question has, with each column declared once."""
