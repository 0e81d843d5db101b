"""What each kind of event costs, and the limits that it must meet."""
