"""How a finding that needs a person reaches one."""
