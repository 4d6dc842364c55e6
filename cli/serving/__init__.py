"""The processes behind `flexcast serve`."""
