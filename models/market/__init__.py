"""The day-ahead auction: its rules, our orders, and how they are chosen."""
