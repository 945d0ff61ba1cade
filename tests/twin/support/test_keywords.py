"""TOML files as people type and paste them."""

import pytest

from fieldrig.assets import robot_folders
from fieldrig.twin import InputError
from fieldrig.twin.collision.scenes.schema import Item
from fieldrig.twin.model.config import RobotConfig
from fieldrig.twin.support.files import read_toml


def test_a_scenes_keywords_take_any_letter_case_and_its_names_keep_theirs():
    table = {"name": "Box", "shape": "MESH", "file": "Box.STL", "units": "Mm", "up": "Y"}
    item = Item.model_validate(table)
    assert (item.shape, item.units, item.up) == ("mesh", "mm", "y")
    assert (item.name, item.file) == ("Box", "Box.STL")


def test_a_protocol_takes_any_letter_case():
    data = read_toml(robot_folders()["bravo7"] / "robot.toml")
    shouted = data | {"wire": data["wire"] | {"protocol": "REACH"}}
    assert RobotConfig.model_validate(shouted) == RobotConfig.model_validate(data)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_toml_is_read_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes('name = "Tårn"\r\n'.encode(encoding))
    assert read_toml(tmp_path / "a.toml") == {"name": "Tårn"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [("a\xa0= 1", "no-break space"), ("a = \u201cb\u201d", "curly"), ("```", "```")],
)
def test_what_was_pasted_into_toml_is_named(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text, "utf-8")
    with pytest.raises(InputError, match=f"line 1.*{cause}"):
        read_toml(tmp_path / "a.toml")
