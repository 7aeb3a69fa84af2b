"""The live controller as a service: a real clock, real readings and a real unit."""
