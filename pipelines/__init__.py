"""The Beam transforms, and the runtimes that feed them from the topics."""
