"""Write the tutorials' notebooks from their pages.

Run: python docs/make_notebooks.py
A page's Python becomes cells. Its printed output and pictures are left out, as the cells make them.
"""

import re
from pathlib import Path

import nbformat
from nbformat import v4

FOLDER = Path(__file__).with_name("tutorials")
NAMES = ("first-agent", "for-a-paper")
OUTPUT = r"^```text\n.*?^```\n|^!\[[^\n]*\n"
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def notebook(name: str) -> nbformat.NotebookNode:
    flags = re.DOTALL | re.MULTILINE
    page = re.sub(OUTPUT, "", (FOLDER / f"{name}.md").read_text("utf-8"), flags=flags)
    parts = re.split(r"^```python\n(.*?)^```", page, flags=flags)
    cells = [
        (v4.new_code_cell if index % 2 else v4.new_markdown_cell)(part.strip(), id=f"cell-{index}")
        for index, part in enumerate(parts)
        if part.strip()
    ]
    return v4.new_notebook(cells=cells, metadata={"kernelspec": KERNEL})


if __name__ == "__main__":
    for each in NAMES:
        nbformat.write(notebook(each), FOLDER / f"{each}.ipynb")
