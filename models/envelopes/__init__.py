"""How much an asset can promise, and for how long, after Scharnhorst and others.

Unless a source or a measurement is named, each constant here is a choice.
"""
