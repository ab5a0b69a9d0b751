"""Short ways to say a sea and a command."""

import numpy as np

from plant import Command, SeaState
from plant.waves import IrregularWaves, Realisation, RegularWaves


def calm(seconds):
    return RegularWaves(0.0, 6.0, seconds)


def storm(hs, te, seed=0, seconds=600, gamma=1.0):
    return IrregularWaves(Realisation(SeaState(hs, te, gamma), seconds, np.random.SeedSequence(seed)))


def unguarded(**settings):
    return Command(settings, settings)


def guarded(plant, **settings):
    return Command(settings, {setting.name: setting.safe for setting in plant.settings}, plant.limits)
