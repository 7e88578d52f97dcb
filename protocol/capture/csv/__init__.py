"""Reads a CSV file of samples, whichever instrument or spreadsheet saved it."""
