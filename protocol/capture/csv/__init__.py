"""Reads a table of samples, whichever instrument or spreadsheet saved it."""
