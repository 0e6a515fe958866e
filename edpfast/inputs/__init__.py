"""What one call passes, checked and matched to the rows of a case."""
