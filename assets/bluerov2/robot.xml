<mujoco model="bluerov2">
  <!-- Thrusters, volume and drag are in robot.toml. cad.py draws the meshes. -->
  <compiler angle="radian" meshdir="meshes" inertiafromgeom="false"/>
  <default>
    <default class="visual">
      <geom contype="0" conaffinity="0" group="2"/>
    </default>
    <default class="collision">
      <geom group="3" rgba="0.9 0.5 0.1 0.5"/>
    </default>
  </default>
  <asset>
    <mesh name="frame" file="frame.stl" inertia="shell"/>
    <mesh name="fairings" file="fairings.stl" inertia="shell"/>
    <mesh name="thrusters" file="thrusters.stl" inertia="shell"/>
    <mesh name="propellers" file="propellers.stl" inertia="shell"/>
    <mesh name="enclosures" file="enclosures.stl" inertia="shell"/>
    <mesh name="fittings" file="fittings.stl" inertia="shell"/>
  </asset>
  <worldbody>
    <body name="vehicle">
      <freejoint/>
      <inertial pos="0 0 0" mass="13.5" diaginertia="0.26 0.23 0.37"/>
      <geom class="visual" type="mesh" mesh="frame" rgba="0.13 0.14 0.16 1"/>
      <geom class="visual" type="mesh" mesh="fairings" rgba="0.1 0.55 0.85 1"/>
      <geom class="visual" type="mesh" mesh="thrusters" rgba="0.21 0.22 0.25 1"/>
      <geom class="visual" type="mesh" mesh="propellers" rgba="0.15 0.4 0.75 1"/>
      <geom class="visual" type="mesh" mesh="enclosures" rgba="0.76 0.83 0.87 1"/>
      <geom class="visual" type="mesh" mesh="fittings" rgba="0.98 0.88 0.45 1"/>
      <!-- The frame, and the outer thrusters in their guards. -->
      <geom class="collision" type="box" pos="0 0 -0.011" size="0.2285 0.172 0.127"/>
      <geom class="collision" type="box" pos="0 0 0.003" size="0.2 0.2875 0.049"/>
      <site name="tool" pos="0.2285 0 0" group="4"/>
      <site name="tether" pos="-0.2285 0 0.03" group="4"/>
    </body>
  </worldbody>
  <keyframe>
    <key name="home" qpos="0 0 0 1 0 0 0"/>
  </keyframe>
</mujoco>
