"""The cells in which notebooks 04 to 08 build their methods, and the folded answers that change them."""

import ast
import re
from unittest.mock import Mock

import nbformat
import pytest

NAMES = ["04_optimisers", "05_fis", "06_frm", "07_vtwnn", pytest.param("08_sfissvm", marks=pytest.mark.slow)]


@pytest.fixture(scope="module", params=NAMES)
def cells(request, root):
    return nbformat.read(root / "notebooks" / f"{request.param}.ipynb", 4).cells


def test_each_answer_does_what_it_says_and_the_checks_notice_its_change(cells):
    _, imports, *code = (cell for cell in cells if cell.cell_type == "code")
    built = [cell.source for cell in code if "build" in cell.metadata.get("tags", [])]
    names = {}
    exec(imports.source, names)
    names |= {"stage": Mock(), "detectors": Mock()}  # no pictures
    exec("\n".join(built), names)
    before, noticed = dict(names), []
    answers = re.findall(r"<details>.*?```python\n(.*?)```", "\n".join(c.source for c in cells), re.DOTALL)
    for answer in answers:
        assert "assert " in answer
        exec(answer, names)
        try:
            exec("\n".join(built[-2:] if "ours" in names else built[-1:]), names)
        except AssertionError as error:
            noticed.append(str(error))
        names.update(before)
    assert len(answers) == 2 and noticed and all(text.startswith("Expected") for text in noticed)


def test_every_check_says_what_it_expected(cells):
    code = ast.parse("\n".join(cell.source for cell in cells if cell.cell_type == "code"))
    checks = [node for node in ast.walk(code) if isinstance(node, ast.Assert)]
    assert (
        checks and [ast.unparse(c) for c in checks if not c.msg or "Expected" not in ast.unparse(c.msg)] == []
    )
