"""Results as text, JSON, JUnit, plots and tables, and as an exit status. Internal."""
