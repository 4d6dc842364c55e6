"""From raw meter readings to one graded energy value per market period."""
