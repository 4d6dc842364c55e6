"""The templates, style sheet and scripts that `rendering` joins into a page."""
