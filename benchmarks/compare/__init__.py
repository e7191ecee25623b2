"""Races between sievekit and its peers at equal accuracy. `make compare` runs them all."""
