"""Simulated assets with controllers of their own. The learner never imports these."""
