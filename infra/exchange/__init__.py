"""The exchange: orders go out, and trades and prices come back. Also signals in OpenADR's form."""
