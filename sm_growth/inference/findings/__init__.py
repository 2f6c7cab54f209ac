"""What a fit can find out about itself, and must tell its user."""
