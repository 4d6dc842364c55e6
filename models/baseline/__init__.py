"""What an asset would use under a flat price."""
