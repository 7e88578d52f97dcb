"""The script language: a script is parsed whole, checked, and then played."""
