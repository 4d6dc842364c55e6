"""The production learner, bidder and signals, run against simulated assets on past prices."""
