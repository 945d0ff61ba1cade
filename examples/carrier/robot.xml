<mujoco model="carrier">
  <!-- Thrusters, volume and drag are in robot.toml. draw.py draws the meshes. -->
  <compiler angle="radian" meshdir="meshes" inertiafromgeom="false"/>
  <default>
    <default class="visual">
      <geom contype="0" conaffinity="0" group="2"/>
    </default>
  </default>
  <asset>
    <mesh name="foam" file="foam.stl" inertia="shell"/>
    <mesh name="frame" file="frame.stl" inertia="shell"/>
    <mesh name="machinery" file="machinery.stl" inertia="shell"/>
    <mesh name="fittings" file="fittings.stl" inertia="shell"/>
  </asset>
  <worldbody>
    <body name="carrier">
      <freejoint/>
      <inertial pos="0 0 0" mass="1862.87" fullinertia="525.39 794.2 691.23 1.44 33.41 2.6"/>
      <geom class="visual" type="mesh" mesh="foam" rgba="0.95 0.45 0.1 1"/>
      <geom class="visual" type="mesh" mesh="frame" rgba="0.66 0.68 0.71 1"/>
      <geom class="visual" type="mesh" mesh="machinery" rgba="0.17 0.18 0.21 1"/>
      <geom class="visual" type="mesh" mesh="fittings" rgba="0.9 0.88 0.75 1"/>
      <!-- The frame, and the foam that overhangs it. -->
      <geom type="box" pos="-0.03 0 -0.21" size="1.17 0.73 0.59" group="3"/>
      <geom type="box" pos="0 0 0.59" size="1.3 0.75 0.21" group="3"/>
      <site name="tool" pos="1.3 0 0" group="4"/>
      <site name="tether" pos="0 0 0.8" group="4"/>
    </body>
  </worldbody>
</mujoco>
