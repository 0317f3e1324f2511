"""What a study found, as tables, sentences and charts, in every medium."""
