"""What a motion would change, for those who vote on it. Nothing here records anything."""
