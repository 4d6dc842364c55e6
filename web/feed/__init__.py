"""The feed, from which customers' controllers fetch prices and to which they post readings."""
