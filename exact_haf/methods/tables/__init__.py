"""Whole tables of loop hafnians: on several words, on limbs, in Arb's balls, or exactly."""
