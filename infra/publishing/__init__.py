"""Store flexcast's own results and queue their messages, in one transaction."""
