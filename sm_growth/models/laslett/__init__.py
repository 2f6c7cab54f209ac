"""Laslett's model of tagged fish that differ, alone or with aged fish."""
