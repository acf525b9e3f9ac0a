"""A result's "not detected" in a column of its own."""

import pytest

from plumeline.lab.readers.sheet import read_lab_sheet
from plumeline.lab.species import registry

LONG = "sample,species,{},value,unit\nF1,Pb,{},0.02,ug\nF1,Fe,{},1.5,ug\n"


@pytest.mark.parametrize(
    "text",
    [
        LONG.format("RESULT_LETTER", "<", ""),
        LONG.format("Vorzeichen", "＜", "="),
        LONG.format("Q", "U", "J"),
        LONG.format("Notes", "Not Detected", "checked twice"),
        LONG.format("detect_flag", "N", "Y"),
        LONG.format("censored", "1", "0"),
        LONG.format("flag", "UJ", "estimated"),
        "sample,Pb (ug),Pb remark,Fe (ug)\nF1,0.02,<,1.5\n",
        "sample,Fe (ug),sign,Pb (ug)\nF1,1.5,<,0.02\n",
        "sample,Pb (ug),Q,Fe (ug)\nF1,0.02,U,1.5\n",
        "species,unit,F1,F1 flag\nPb,ug,0.02,ND\nFe,ug,1.5,\n",
    ],
)
def test_lead_is_not_detected_whatever_the_column_is_called(tmp_path, text):
    (path := tmp_path / "lab.csv").write_text(text, encoding="utf-8")
    (analysis,) = read_lab_sheet(path, registry({})).samples.values()
    found = {key: (assay.values, assay.limits) for key, assay in analysis.assays.items()}
    assert found == {"lead": ([], [0.02]), "iron": ([1.5], [])}


def test_a_species_that_is_never_detected_qualifies_no_neighbour(tmp_path):
    (path := tmp_path / "lab.csv").write_text("sample,Fe (ug),Pb (ug)\nF1,1.5,ND\n")
    assays = read_lab_sheet(path, registry({})).samples["F1"].assays
    assert (assays["iron"].values, assays["lead"].limits) == ([1.5], [None])
