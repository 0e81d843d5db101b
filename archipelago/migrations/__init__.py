"""Brings what earlier releases stored to the present formats. It works on plain data, and keeps its own spellings."""
