"""What an asset would use under a flat price.

Unless a source or a measurement is named, each constant here is a choice.
"""
