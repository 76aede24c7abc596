import numpy as np
import pytest

from spikeslab.tables.numeric import read_matrix


@pytest.mark.parametrize("text", ["a,b\n1,2.5\n3,4\n", ",a,b\nr,1,2.5\ns,3,4\n", "a;b\n1;2,5\n3;4"])
def test_a_numeric_table_becomes_a_matrix(tmp_path, text):
    (path := tmp_path / "X.csv").write_text(text)
    names, values, notes = read_matrix(path)
    assert (names, notes) == (["a", "b"], [])
    np.testing.assert_array_equal(values, [[1, 2.5], [3, 4]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2\n3,\n", "column 'b', line 3: the value is missing"),
        ("a,b\n1,2\n3,x\n", "column 'b', line 3: 'x' is not a number"),
        ("1,2\n3,4\n", "add a header"),
    ],
)
def test_an_error_names_the_file_and_the_cause(tmp_path, text, cause):
    (path := tmp_path / "X.csv").write_text(text)
    with pytest.raises(ValueError, match=f"X.csv: .*{cause}"):
        read_matrix(path)
