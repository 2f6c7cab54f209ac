"""From a user's table or file to clean observations."""
