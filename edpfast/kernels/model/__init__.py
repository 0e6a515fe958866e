"""The problem as arrays, its equations, and the way there from the user's rows and back."""
