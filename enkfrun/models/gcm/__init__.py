"""The two-level primitive-equation model of Whitaker and Hamill (2002, section 5)."""
