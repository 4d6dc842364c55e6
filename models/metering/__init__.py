"""From raw meter readings to one graded energy value per market period.

Unless a source is named, each threshold here is a choice. benchmarks/input_checks.py measures
how often real meters are called into doubt by them.
"""
