import pandas as pd
import pytest

import spikeslab as ss
from spikeslab.tables.messages import reordered

X = pd.DataFrame({"x": [1.0, 2, 3]}, index=["a", "b", "c"])


def test_the_same_labels_in_another_order_are_named():
    assert "X's 'b' with y's 'c'" in reordered(X, X.x.loc[["a", "c", "b"]])


@pytest.mark.parametrize("y", [X.x, X.x.reset_index(drop=True), [1, 2, 3], X.x.to_numpy()])
def test_other_pairs_pass(y):
    assert reordered(X, y) is None


def test_sample_warns_too():
    with pytest.warns(ss.DataWarning, match="same row labels in different orders"):
        ss.sample(X, X.x.iloc[::-1], ss.SpikeSlab(q=0.5), 1.0, method="prior", check=False)
