"""What the draws say, in any family: of new rows, of the fitted ones, and of sets of terms."""
