"""What guessing offers to the user. With `guess=False` none of this is used."""
