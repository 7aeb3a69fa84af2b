"""The site file, checked, as objects to plan with."""
