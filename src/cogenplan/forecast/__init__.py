"""History in, a forecast out."""
