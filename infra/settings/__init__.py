"""A project's settings: `toml` reads the file, and each other module is one of its sections."""
