"""Races between sievekit and its peers at equal objective. `make compare` runs them all."""
