"""Snapshots, copies and pickles carry all of a twin's state, bit for bit."""

import copy
import pickle
import subprocess
import sys

import mujoco
import numpy as np
import pytest

from fieldrig.assets import robot_folders
from fieldrig.twin import InputError, Robot, Twin, Water, Waves, load_robot
from fieldrig.twin.equipment.brush.force import Brush
from fieldrig.twin.model.config import RobotConfig
from fieldrig.twin.model.variants import variant, with_rigid_hand, without_friction
from fieldrig.twin.plant import Observer

SEA = Water(current=(0.2, 0.1, 0), surface=0.4, waves=Waves(height=0.3, period=3.0, depth=20.0))


def run(twin, seed, steps=6):
    """Return the bytes of all that a twin shows under seeded commands, the same for each row."""
    rng = np.random.default_rng(seed)
    shown = []
    for _ in range(steps):
        command = rng.uniform(-0.5, 0.5, twin.shape[1]) * twin.robot.max_speed
        thrust = rng.uniform(-1, 1, 6) if twin.robot.is_vehicle else None
        state = twin.step(command, "velocity", thrust)
        shown += [
            *state,
            *twin.read_base(),
            twin.tool_pose(),
            *twin.switches(),
            *twin.line_points(),
        ]
    return b"".join(np.asarray(part).tobytes() for part in shown)


def disturb(twin, seed):
    """Change all that can be changed about a twin, and leave it moving."""
    rng = np.random.default_rng(seed)
    size = twin.shape[0]
    variation = twin.engine.variation
    factors = {kind: rng.uniform(0.9, 1.1, (size, n)) for kind, n in variation.sizes.items()}
    variation.scale(twin.engine.everyone, factors)
    twin.set_payload(rng.uniform(0, 1, size), 1e-4)
    twin.set_current(rng.uniform(-0.2, 0.2, (size, 3)))
    twin.reset()
    run(twin, seed)


def through_pickle(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize("batch_size", [None, 3])
@pytest.mark.parametrize("name", robot_folders())
def test_every_way_back_gives_the_same_bits(name, batch_size):
    twin = Twin(name, SEA, batch_size=batch_size)
    disturb(twin, 0)
    snapshot = twin.snapshot()
    copies = [copy.deepcopy(twin), through_pickle(twin)]
    then = twin.read()
    future = run(twin, 1)
    for duplicate in copies:
        assert run(duplicate, 1) == future

    disturb(twin, 2)
    twin.jam([0] if twin.robot.joint_names else [])
    assert run(twin, 1) != future
    for target in (twin, twin, Twin(name, SEA, batch_size=batch_size)):
        now = target.restore(through_pickle(snapshot) if target is not twin else snapshot)
        assert all(np.array_equal(*pair) for pair in zip(now, then, strict=True))
        assert run(target, 1) == future


@pytest.mark.parametrize("name", robot_folders())
def test_a_snapshot_of_one_simulation_fills_a_batch(name):
    twin = Twin(name, SEA)
    disturb(twin, 0)
    batch = Twin(name, SEA, batch_size=3)
    disturb(batch, 1)
    batch.restore(twin.snapshot())
    commands = np.outer([0.3, -0.2, 0.1], twin.robot.max_speed)
    for _ in range(5):
        alone = twin.step(commands[2], "velocity")
        together = batch.step(commands, "velocity")
    assert np.array_equal(together.position[2], alone.position)
    assert np.array_equal(together.effort[2], alone.effort)


def test_an_early_snapshot_undoes_later_changes_to_the_model(bravo):
    twin = Twin(bravo, SEA)
    snapshot = twin.snapshot()
    future = run(twin, 1)
    disturb(twin, 0)
    twin.jam([1])
    twin.restore(snapshot)
    twin.jam([])
    assert run(twin, 1) == future


def test_a_snapshot_in_contact_gives_the_same_bits(bravo):
    twin = Twin(bravo)
    speeds = np.array([0, 0, -1, 0, -1, 0, -1]) * bravo.max_speed
    for _ in range(300):
        twin.step(speeds, "velocity")
        if twin.engine.batch.get_data(0).ncon:
            break
    assert twin.engine.batch.get_data(0).ncon
    snapshot = twin.snapshot()
    future = [twin.step(speeds, "velocity").effort for _ in range(5)]
    other = Twin(bravo)
    other.restore(snapshot)
    assert np.array_equal([other.step(speeds, "velocity").effort for _ in range(5)], future)


def test_a_copy_shares_nothing_but_keeps_what_refers_to_its_force_models(bravo):
    twin = Twin(bravo)
    brush = Brush(1)
    twin.engine.add_model(brush)
    twin.observers.append(Observer())
    other, other_brush = copy.deepcopy((twin, brush))
    other_brush.table["stiffness"] = 100.0
    other.step(bravo.home)
    assert other_brush.table["force"][0] > 0
    assert brush.table["stiffness"][0] == 0
    assert twin.read().time == 0
    assert other.observers == []


def test_a_snapshot_cannot_be_changed(bravo):
    snapshot = Twin(bravo).snapshot()
    with pytest.raises(AttributeError):
        snapshot.size = 2
    with pytest.raises(ValueError, match="read-only"):
        snapshot.engine.batch.rows[0] = 0


@pytest.mark.parametrize(
    ("robot", "arguments", "said"),
    [
        ("raptor", {}, "robot = 'raptor'"),
        ("bravo7", {"water": Water()}, "water = Water"),
        ("bravo7", {"dt": 0.1}, "dt = 0.1"),
        ("bravo7", {"contacts": False}, "contacts = False"),
        ("bravo7", {"batch_size": 2}, "holds 2 simulations"),
    ],
)
def test_a_snapshot_of_another_make_is_refused(bravo, robot, arguments, said):
    twin = Twin(bravo)
    twin.step(bravo.home)
    with pytest.raises(InputError, match=said):
        twin.restore(Twin(robot, **arguments).snapshot())
    assert twin.read().time > 0


def test_an_edited_robot_of_the_same_name_and_a_stray_object_are_refused(bravo):
    twin = Twin(bravo)
    with pytest.raises(InputError, match="another bravo7"):
        twin.restore(Twin(without_friction(bravo)).snapshot())
    with pytest.raises(InputError, match="not a JointState"):
        twin.restore(twin.read())


def compiled(robot):
    model = robot.spec.copy().compile()
    buffer = np.zeros(mujoco.mj_sizeModel(model), np.uint8)
    mujoco.mj_saveModel(model, None, buffer)
    return buffer.tobytes()


@pytest.mark.parametrize("name", robot_folders())
def test_a_pickled_robot_compiles_to_the_same_model(name):
    def stretch(spec):
        spec.bodies[-1].pos[0] += np.pi / 1000

    robot = load_robot(name)
    for original in (robot, with_rigid_hand(robot), variant(robot, stretch)):
        assert compiled(through_pickle(original)) == compiled(original)


def test_a_robot_with_frames_angles_and_inferred_inertia_pickles_exactly(tmp_path):
    (tmp_path / "robot.xml").write_text("""
        <mujoco><default><geom density="1234.56789012345"/></default><worldbody>
          <frame euler="10 20 33.333333333333"><body name="arm" zaxis="1 2 3">
            <joint name="swing" range="-77.7777777777 80"/>
            <geom type="capsule" fromto="0 0 0 0.1234567890123 0.2 0" size="0.02"/>
            <site name="tool" pos="0.3 0 0"/>
          </body></frame>
        </worldbody></mujoco>""")
    joint = load_robot("bravo7").config.joints[0].model_copy(update={"name": "swing"})
    config = RobotConfig(format=1, name="arm", joints=(joint,))
    robot = Robot(mujoco.MjSpec.from_file(str(tmp_path / "robot.xml")), config)
    assert compiled(through_pickle(robot)) == compiled(robot)


def test_a_pickled_twin_goes_on_in_another_process(tmp_path, bravo):
    twin = Twin(bravo, SEA)
    disturb(twin, 0)
    (tmp_path / "twin").write_bytes(pickle.dumps((twin, twin.snapshot())))
    script = """
import pickle
twin, snapshot = pickle.load(open("twin", "rb"))
fresh = type(twin)("bravo7", twin.water)
fresh.restore(snapshot)
for each in (twin, fresh):
    print(each.step(twin.robot.home).effort.tobytes().hex())
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == 2 * [twin.step(bravo.home).effort.tobytes().hex()]
