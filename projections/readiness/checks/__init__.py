"""What looks wrong in the prices that an index uses."""
