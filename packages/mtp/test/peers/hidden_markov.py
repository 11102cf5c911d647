"""Scores words under a hidden Markov model with hmmlearn."""

import numpy
from hmmlearn.hmm import CategoricalHMM
from tracta_peer import read, write

given = read()
model = CategoricalHMM(n_components=len(given["prior"]), n_features=len(given["emission"][0]))
model.startprob_ = numpy.array(given["prior"])
model.transmat_ = numpy.array(given["transition"])
model.emissionprob_ = numpy.array(given["emission"])
write([model.score(numpy.array(word)[:, None]) for word in given["words"]])
