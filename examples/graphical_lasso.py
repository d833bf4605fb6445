"""An external method for the workflow: read the data file, write an adjacency matrix."""

import argparse

import numpy as np
import pandas as pd
from sklearn.covariance import GraphicalLasso

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data")
parser.add_argument("output")
parser.add_argument("--alpha", type=float, required=True)
flags = parser.parse_args()

data = pd.read_csv(flags.data)
precision = GraphicalLasso(alpha=flags.alpha).fit((data - data.mean()) / data.std()).precision_
adjacency = (precision != 0) & ~np.eye(len(precision), dtype=bool)
pd.DataFrame(adjacency.astype(int), columns=data.columns).to_csv(flags.output, index=False)
