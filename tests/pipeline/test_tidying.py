import json

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from hypolib.pipeline.tidying import tidy


def executed(path, seconds, home):
    outputs = [
        new_output("stream", name="stdout", text=f"{path.resolve().parents[2] / 'model.json'}: simulated"),
        new_output("stream", name="stderr", text=f"trials: 100%|##| 3/3 [00:{seconds}<00:00]\n"),
        new_output(
            "stream", name="stderr", text=f"{home}/a b/x.py:7: InputWarning: Two nights.\n  prepare(x)\n"
        ),
        new_output("display_data", {"text/html": "<p>0.74</p>", "text/plain": f"<HTML at 0x{seconds}>"}),
    ]
    cells = [
        new_markdown_cell(
            "[a](05.ipynb#top) [b](../docs/ecg.md) [c](13.ipynb) [d](https://example.org) [e](#top)"
        ),
        new_code_cell(
            "x", outputs=outputs, metadata={"papermill": {"duration": seconds}, "tags": ["parameters"]}
        ),
    ]
    metadata = {
        "papermill": {"input_path": home},
        "kernelspec": {"name": "python3", "display_name": "Python 3"},
    }
    nbformat.write(new_notebook(cells=cells, metadata=metadata), path)
    tidy(path)
    return path.read_text(encoding="utf-8")


def test_two_runs_give_the_same_file_with_their_results_and_working_links(tmp_path):
    text = executed(path := tmp_path / "05.ipynb", 11, "/home/one")
    assert text == executed(path, 22, "/home/other")
    assert '"model.json: simulated"' in text
    assert "<p>0.74</p>" in text and "InputWarning: Two nights." in text and '"parameters"' in text
    assert json.loads(text)["cells"][0]["source"] == [
        "[a](05.ipynb#top) [b](../../../notebooks/../docs/ecg.md) [c](../../../notebooks/13.ipynb)"
        " [d](https://example.org) [e](#top)"
    ]
    tidy(path)
    assert path.read_text(encoding="utf-8") == text
