"""What an operator asks for outside the daily flows. Each runs without Prefect."""
