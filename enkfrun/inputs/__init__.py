"""Reading what users supply: tables, text and code."""
