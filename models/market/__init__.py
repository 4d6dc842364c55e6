"""From the fleet's outlooks to orders in the day-ahead auction."""
