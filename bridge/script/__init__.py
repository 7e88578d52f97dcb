"""The script language: parsed whole, rehearsed, and then played."""
