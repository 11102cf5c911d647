"""The test accuracy of a random forest of 100 trees, on each of some sets of features."""
from sklearn.ensemble import RandomForestClassifier
from tracta_peer import read, write

job = read()
labels, cut = job["labels"], job["training"]


def accuracy(cells):
    rows = cells.reshape(len(labels), -1)
    forest = RandomForestClassifier(100, random_state=0).fit(rows[:cut], labels[:cut])
    return forest.score(rows[cut:], labels[cut:])


write([accuracy(cells) for cells in job["features"]])
