"""One snapshot of a project's health, which `status`, `/metrics` and the page all show."""
