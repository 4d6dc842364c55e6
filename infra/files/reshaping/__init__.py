"""Tables that spread times or values over several columns become ones with a value to a row."""
