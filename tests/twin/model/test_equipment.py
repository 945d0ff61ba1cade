import pickle
import subprocess
import sys

import numpy as np
import pytest

from fieldrig.assets import robot_folders
from fieldrig.twin import ForceModel, InputError, load_robot, register_force
from fieldrig.twin.equipment.flex.equipment import FlexibleBoom
from fieldrig.twin.model.config import RobotConfig
from fieldrig.twin.model.equipment import EQUIPMENT, Equipment
from fieldrig.twin.model.variants import rigid_part, without_equipment, without_friction
from fieldrig.twin.support.schema import Figures, Positive
from support import edited_copy

LAMP = '[lamp]\nlink = "turret"\npower = 20.0\n'


class LampSettings(Figures):
    link: str
    power: Positive


class Lamp(Equipment):
    Settings = LampSettings

    @classmethod
    def problems(cls, settings, config, model):
        links = [model.body(body).name for body in range(model.nbody)]
        return [] if settings.link in links else [f"lamp.link: there is no {settings.link!r}"]


@pytest.fixture
def lamps_are_known(monkeypatch):
    monkeypatch.setitem(EQUIPMENT._items, "lamp", Lamp)


def bravo_with(folder, table):
    return edited_copy("bravo7", folder, "robot.toml", "[ratings]", f"{table}\n[ratings]")


def test_each_shipped_robot_has_its_own_equipment():
    assert {name: list(load_robot(name).equipment) for name in robot_folders()} == {
        "algae": ["cable_rig"],
        "alpha5": [],
        "amv4200h": ["flex", "nozzle"],
        "bluerov2": [],
        "bluerov2_alpha5": [],
        "bravo7": [],
        "raptor": [],
        "spoke": ["rings"],
    }


def test_equipment_is_loaded_only_for_a_robot_that_has_it():
    code = "import sys, fieldrig.twin as t; t.load_robot('bravo7'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    packages = tuple(
        f"fieldrig.twin.equipment.{name}." for name in ("flex", "rope_gantry", "sprayer")
    )
    assert not [name for name in loaded if name.startswith(packages)]


def test_a_registered_table_is_read_and_kept(tmp_path, lamps_are_known):
    robot = load_robot(bravo_with(tmp_path, LAMP))
    assert Lamp.of(robot).settings == LampSettings(link="turret", power=20.0)
    assert FlexibleBoom.of(robot) is None
    for derived in (without_friction(robot), rigid_part(robot)):
        assert Lamp.of(derived).settings.power == 20.0
    written = robot.config.model_dump_json(exclude_unset=True)
    assert RobotConfig.model_validate_json(written).tables == robot.config.tables
    assert pickle.loads(pickle.dumps(robot.config)) == robot.config
    assert not without_equipment(robot, ["lamp"]).equipment


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (LAMP.replace("20.0", "-1"), "lamp.power: should be greater than 0, not -1"),
        (LAMP.replace("power", "watts"), r"(?s)2 problems.*power: missing.*watts: unknown key"),
        (LAMP.replace("turret", "tower"), "robot.toml: lamp.link: there is no 'tower'"),
        (LAMP.replace("[lamp]", "[[lamp]]"), "lamp: should be a valid dictionary"),
        (LAMP.replace("lamp", "lamb"), "lamb: unknown key. Did you mean 'lamp'.*--import"),
        ("[nozle]\n", "nozle: unknown key. Did you mean 'nozzle'"),
        ("[watr]\n", "watr: unknown key. Did you mean 'water'"),
        ("[lamp]\n[water]\ndry = 7\n", r"(?s)3 problems.*water.dry.*lamp.link.*lamp.power"),
    ],
)
def test_a_wrong_table_is_refused_with_place_and_cause(tmp_path, lamps_are_known, table, message):
    with pytest.raises(InputError, match=message) as raised:
        load_robot(bravo_with(tmp_path, table))
    assert str(tmp_path) in str(raised.value)


def test_a_table_never_imports_the_module_that_it_names(tmp_path, monkeypatch):
    (tmp_path / "lamp.py").write_text("raise SystemExit")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match="lamp: unknown key"):
        load_robot(bravo_with(tmp_path / "robot", LAMP))


def test_the_rigid_part_of_a_boom_neither_droops_nor_loses_its_nozzle():
    boom = load_robot("amv4200h")
    rigid = rigid_part(boom)
    assert (boom.droops, rigid.droops) == (True, False)
    assert list(rigid.equipment) == ["nozzle"]
    assert rigid.model.nq == boom.model.nq - 2


def test_allowing_for_sag_brings_the_tool_back_to_its_goal():
    boom = load_robot("amv4200h")
    goal = boom.tool_pose(boom.home)[:3, 3]
    raised = boom.allow_for_sag(np.array([boom.home]))[0]
    sag = np.linalg.norm(boom.resting_tool(boom.home) - goal)
    assert np.linalg.norm(boom.resting_tool(raised) - goal) < sag / 50


@pytest.mark.parametrize("name", ["nozzle", "flex", "water"])
def test_a_force_model_cannot_take_a_table_that_has_an_owner(name):
    class Intruder(ForceModel):
        Settings = LampSettings

    with pytest.raises(InputError, match=f"cannot be named '{name}'"):
        register_force(name)(Intruder)
