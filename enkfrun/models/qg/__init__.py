"""The quasi-geostrophic ocean of Sakov and Oke (2008b, section 4.3)."""
