"""A practice exchange on this machine, which speaks Nord Pool's auction API."""
