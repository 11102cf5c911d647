"""Gymnasium's cart and pole after some actions, to check our own dynamics."""

import gymnasium
import numpy
from tracta_peer import read, write

given = read()
world = gymnasium.make("CartPole-v1").unwrapped
world.reset(seed=0)
world.state = numpy.array(given["start"])
for action in given["actions"]:
    world.step(action)
write({"state": [float(value) for value in world.state]})
