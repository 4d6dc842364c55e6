"""The JSON messages on the topics: their forms, and how they are written and checked."""
