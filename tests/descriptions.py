"""Small robots, each written with habits that real files have."""

import numpy as np
import trimesh


def arm_urdf(lengths, mass=None, inertia=None, effort=0, speed=0, mesh=None, name="arm", extra=""):
    """Return a turret and a chain of bends. Links are `mesh(index, length)`, or else cylinders."""
    text = f'<robot name="{name}">\n'
    for index, length in enumerate(lengths):
        geometry = f'<cylinder radius="{max(lengths) / 10}" length="{0.8 * length}"/>'
        origin = f'<origin xyz="0 0 {length / 2}"/>'
        text += f'<link name="link{index}">\n<visual>{origin}<geometry>'
        text += f"{mesh(index, length) if mesh else geometry}</geometry></visual>\n"
        if mass:
            xx, yy, zz = inertia or (mass * length**2 / 12,) * 2 + (mass * length**2 / 100,)
            text += f'<inertial>{origin}<mass value="{mass}"/>'
            text += (
                f'<inertia ixx="{xx}" iyy="{yy}" izz="{zz}" ixy="0" ixz="0" iyz="0"/></inertial>'
            )
        text += "</link>\n"
        if index:
            kind, axis = ("continuous", "0 0 1") if index == 1 else ("revolute", "0 1 0")
            travel = 'lower="-2" upper="2" ' if kind == "revolute" else ""
            text += f"""<joint name="joint{index}" type="{kind}">
                <parent link="link{index - 1}"/><child link="link{index}"/>
                <origin xyz="0 0 {lengths[index - 1]}"/><axis xyz="{axis}"/>
                <limit {travel}effort="{effort}" velocity="{speed}"/></joint>\n"""
    return text + extra + "</robot>\n"


def mesh_writer(folder, suffix, scale=1.0, reference="{}", attributes=""):
    """Return a `mesh` function that writes a red bar for each link."""

    def write(index, length):
        bar = trimesh.creation.box(np.array([0.04, 0.05, 0.8 * length]) * scale)
        bar.visual.face_colors = (200, 30, 30, 255)
        if suffix == "dae":
            material = trimesh.visual.material.PBRMaterial(baseColorFactor=(200, 30, 30, 255))
            bar.visual = trimesh.visual.TextureVisuals(uv=np.zeros((8, 2)), material=material)
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"bar{index}.{suffix}"
        bar.export(path)
        if suffix == "dae":
            path.write_text(path.read_text().replace("Y_UP", "Z_UP"))
        return f'<mesh filename="{reference.format(path.name)}" {attributes}/>'

    return write


LENGTHS = (0.15, 0.15, 0.35, 0.3, 0.2)
HOBBY_ARM = arm_urdf((0.03, 0.04, 0.11, 0.1, 0.05), mass=0.04, effort=1.0, speed=6.0)
INDUSTRIAL_ARM = arm_urdf((0.5, 0.5, 1.2, 1.0, 0.3, 0.2), mass=150, effort=30000, speed=1.8)
NO_INERTIA = arm_urdf(LENGTHS)
IMPOSSIBLE_INERTIA = arm_urdf(LENGTHS, mass=2.0, inertia=(0.01, 0.001, 0.001), effort=80, speed=1)

GANTRY = """<robot name="gantry">
  <link name="world"/><link name="bridge"/><link name="carriage"/><link name="tool0"/>
  <link name="mast"><collision><geometry><box size=".1 .1 1"/></geometry></collision></link>
  <joint name="x" type="prismatic"><parent link="world"/><child link="bridge"/>
    <limit lower="0" upper="2" effort="0" velocity="0.5"/></joint>
  <joint name="y" type="prismatic"><parent link="bridge"/><child link="carriage"/>
    <axis xyz="0 2 0"/><limit lower="-.5" upper=".5" effort="0" velocity="0.5"/></joint>
  <joint name="tilt" type="revolute"><parent link="carriage"/><child link="mast"/>
    <limit lower="0.5" upper="0.5" effort="10" velocity="1"/></joint>
  <joint name="mount" type="fixed"><parent link="mast"/><child link="tool0"/>
    <origin xyz="0 0 -.5"/></joint>
</robot>"""

FIN = """<link name="fin{n}"><inertial><mass value="0.05"/>
    <inertia ixx="1e-4" iyy="1e-4" izz="1e-4" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 .06"/><geometry><box size=".1 .004 .12"/></geometry></visual></link>
  <joint name="fin{n}" type="revolute"><parent link="hull"/><child link="fin{n}"/>
    <origin xyz="-.7 0 {z}" rpy="{roll} 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-1" upper="1" effort="0" velocity="0"/></joint>"""
VEHICLE = f"""<robot name="auv">
  <link name="hull"><inertial><mass value="50"/>
    <inertia ixx=".3" iyy="11" izz="11" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin rpy="0 1.5708 0"/><geometry><cylinder radius=".1" length="1.6"/></geometry>
    </visual></link>
  {FIN.format(n=0, z=0.1, roll=0)}{FIN.format(n=1, z=-0.1, roll=3.1416)}
  <gazebo><plugin name="uuv" filename="libuuv_underwater_object_ros_plugin.so">
    <fluid_density>1025</fluid_density>
    <link name="/hull"><volume>0.05</volume><center_of_buoyancy>0 0 .02</center_of_buoyancy>
      <hydrodynamic_model><type>fossen</type>
        <added_mass>{" ".join(map(str, np.diag([4, 45, 46, 0.1, 9, 9]).ravel()))}</added_mass>
        <linear_damping>-1 -10 -10 -1 -5 -5</linear_damping>
        <quadratic_damping>-5 -150 -160 -1 -20 -20</quadratic_damping>
      </hydrodynamic_model></link></plugin></gazebo>
</robot>"""

GRIPPER_XACRO = """<robot name="pincer" xmlns:xacro="http://ros.org/wiki/xacro">
  <xacro:arg name="length" default="0.05"/>
  <xacro:include filename="$(find pincer_parts)/finger.xacro"/>
  <xacro:property name="figures" value="${xacro.load_yaml('$(find pincer_parts)/figures.yaml')}"/>
  <link name="palm"><visual><geometry><box size=".1 .03 .02"/></geometry></visual></link>
  <xacro:finger side="left" x="${figures['offset']}" length="$(arg length)"><a/></xacro:finger>
  <xacro:finger side="right" x="${-figures['offset']}" length="$(arg length)">
    <mimic joint="left" multiplier="-1"/></xacro:finger>
  <gazebo><plugin><parameters>$(find not_installed)/controllers.yaml</parameters></plugin></gazebo>
</robot>"""
FINGER_XACRO = """<robot xmlns:xacro="http://ros.org/wiki/xacro">
  <xacro:macro name="finger" params="side x length *coupling">
    <link name="${side}"><visual><origin xyz="0 0 ${length / 2}"/>
      <geometry><box size=".01 .02 ${length}"/></geometry></visual></link>
    <joint name="${side}" type="revolute"><parent link="palm"/><child link="${side}"/>
      <origin xyz="${x} 0 .01"/><axis xyz="0 -1 0"/><xacro:insert_block name="coupling"/>
      <limit lower="0" upper="0.7" effort="2" velocity="1"/></joint>
  </xacro:macro>
</robot>"""

MJCF_ARM = """<mujoco model="elbows">
  <default><geom type="capsule" size=".03" rgba="0 .5 1 1"/></default>
  <worldbody>
    <geom type="plane" size="2 2 1"/>
    <body name="ball" pos="1 0 1"><freejoint/><geom type="sphere"/></body>
    <body name="upper" pos="0 0 .5" euler="10 0 20">
      <joint name="pan" axis="0 0 1" range="-150 150"/>
      <joint name="lift" axis="0 1 0" pos="0 0 -.02" range="-80 80" ref="15"/>
      <geom fromto="0 0 0 .4 0 0"/>
      <body pos=".45 0 0">
        <joint name="elbow" axis="0 1 0" pos="-.03 0 0" range="-120 120" damping="0.5"/>
        <inertial pos=".15 0 0" mass="1" diaginertia="1 .001 .001"/>
        <geom fromto="0 0 0 .3 0 0"/><site name="tcp" pos=".33 0 0"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor joint="pan" gear="30" ctrlrange="-1 1"/><position joint="lift" forcerange="-60 60"/>
    <position joint="elbow"/>
  </actuator>
</mujoco>"""
