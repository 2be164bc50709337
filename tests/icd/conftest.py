import pytest

import mil1553


@pytest.fixture
def saved(tmp_path):
    def save(content, name="icd.yaml"):
        if isinstance(content, str):
            (tmp_path / name).write_text(content, "utf-8")
        elif isinstance(content, bytes):
            (tmp_path / (name := name.replace(".yaml", ".xlsx"))).write_bytes(content)
        else:
            mil1553.write(tmp_path / (name := "in.pcapng"), content, force=True)
        return tmp_path / name

    return save
