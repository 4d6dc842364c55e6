"""Whether an asset's model can be trusted: its record, and a grey-box analysis of the meter."""
