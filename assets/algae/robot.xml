<mujoco model="algae">
  <!-- Cables, winches and drag are in robot.toml. z = 0 is the water's surface. -->
  <compiler angle="radian" inertiafromgeom="false"/>
  <default>
    <default class="visual">
      <geom type="box" contype="0" conaffinity="0" group="2"/>
      <default class="steel"><geom type="capsule" size="0.16" rgba="0.82 0.84 0.86 1"/></default>
      <default class="frame"><geom type="capsule" size="0.04" rgba="0.95 0.55 0.1 1"/></default>
    </default>
    <default class="collision">
      <geom group="3" rgba="0.9 0.5 0.1 0.5"/>
    </default>
  </default>
  <worldbody>
    <body name="pond">
      <geom class="visual" name="water" size="40.45 25 0.02" pos="0 0 -0.02" rgba="0.1 0.42 0.36 1"/>
      <geom class="visual" name="ground" size="52 36.5 0.1" pos="0 0 -0.7" rgba="0.52 0.5 0.38 1"/>
      <geom class="visual" size="0.5 26 0.3" pos="-40.95 0 -0.3" rgba="0.72 0.7 0.66 1"/>
      <geom class="visual" size="0.5 26 0.3" pos="40.95 0 -0.3" rgba="0.72 0.7 0.66 1"/>
      <geom class="visual" size="40.45 0.5 0.3" pos="0 -25.5 -0.3" rgba="0.72 0.7 0.66 1"/>
      <geom class="visual" size="40.45 0.5 0.3" pos="0 25.5 -0.3" rgba="0.72 0.7 0.66 1"/>
      <body name="tower1" pos="-46.55 -31.1 0">
        <site name="tower1" pos="0 0 7.6" group="4"/>
        <geom class="steel" fromto="0 0 -0.6 0 0 7.5" size="0.28"/>
        <geom class="steel" fromto="-4 -1 -0.6 0 0 7.2"/>
        <geom class="steel" fromto="-1 -4 -0.6 0 0 7.2"/>
        <geom class="visual" size="0.8 0.8 0.6" pos="-1.4 -1.4 0" rgba="0.95 0.55 0.1 1"/>
        <geom class="collision" type="capsule" size="0.28" fromto="0 0 -0.6 0 0 7.5"/>
      </body>
      <body name="tower2" pos="-46.55 31.1 0">
        <site name="tower2" pos="0 0 7.6" group="4"/>
        <geom class="steel" fromto="0 0 -0.6 0 0 7.5" size="0.28"/>
        <geom class="steel" fromto="-4 1 -0.6 0 0 7.2"/>
        <geom class="steel" fromto="-1 4 -0.6 0 0 7.2"/>
        <geom class="visual" size="0.8 0.8 0.6" pos="-1.4 1.4 0" rgba="0.95 0.55 0.1 1"/>
        <geom class="collision" type="capsule" size="0.28" fromto="0 0 -0.6 0 0 7.5"/>
      </body>
      <body name="tower3" pos="46.55 31.1 0">
        <site name="tower3" pos="0 0 7.6" group="4"/>
        <geom class="steel" fromto="0 0 -0.6 0 0 7.5" size="0.28"/>
        <geom class="steel" fromto="4 1 -0.6 0 0 7.2"/>
        <geom class="steel" fromto="1 4 -0.6 0 0 7.2"/>
        <geom class="visual" size="0.8 0.8 0.6" pos="1.4 1.4 0" rgba="0.95 0.55 0.1 1"/>
        <geom class="collision" type="capsule" size="0.28" fromto="0 0 -0.6 0 0 7.5"/>
      </body>
      <body name="tower4" pos="46.55 -31.1 0">
        <site name="tower4" pos="0 0 7.6" group="4"/>
        <geom class="steel" fromto="0 0 -0.6 0 0 7.5" size="0.28"/>
        <geom class="steel" fromto="4 -1 -0.6 0 0 7.2"/>
        <geom class="steel" fromto="1 -4 -0.6 0 0 7.2"/>
        <geom class="visual" size="0.8 0.8 0.6" pos="1.4 -1.4 0" rgba="0.95 0.55 0.1 1"/>
        <geom class="collision" type="capsule" size="0.28" fromto="0 0 -0.6 0 0 7.5"/>
      </body>
    </body>
    <!-- A winch's position is the unstretched length that it has paid out. -->
    <body name="winch1">
      <inertial pos="0 0 0" mass="1e-9" diaginertia="1e-12 1e-12 1e-12"/>
      <joint name="winch1" type="slide" axis="1 0 0" range="3 115"/>
    </body>
    <body name="winch2">
      <inertial pos="0 0 0" mass="1e-9" diaginertia="1e-12 1e-12 1e-12"/>
      <joint name="winch2" type="slide" axis="1 0 0" range="3 115"/>
    </body>
    <body name="winch3">
      <inertial pos="0 0 0" mass="1e-9" diaginertia="1e-12 1e-12 1e-12"/>
      <joint name="winch3" type="slide" axis="1 0 0" range="3 115"/>
    </body>
    <body name="winch4">
      <inertial pos="0 0 0" mass="1e-9" diaginertia="1e-12 1e-12 1e-12"/>
      <joint name="winch4" type="slide" axis="1 0 0" range="3 115"/>
    </body>
    <!-- The platform is a point mass, loaded as in Sridhar (2015). Its shape is an estimate. -->
    <body name="along">
      <inertial pos="0 0 0" mass="1e-9" diaginertia="1e-12 1e-12 1e-12"/>
      <joint name="x" type="slide" axis="1 0 0"/>
      <body name="across">
        <inertial pos="0 0 0" mass="1e-9" diaginertia="1e-12 1e-12 1e-12"/>
        <joint name="y" type="slide" axis="0 1 0"/>
        <body name="platform">
          <inertial pos="0 0 0" mass="258.6" diaginertia="60 60 110"/>
          <joint name="z" type="slide" axis="0 0 1"/>
          <site name="tool" group="4"/>
          <geom class="visual" size="0.8 0.8 0.02" pos="0 0 -0.4" rgba="0.2 0.24 0.22 1"/>
          <geom class="frame" fromto="0 0 0 -0.8 -0.8 -0.15"/>
          <geom class="visual" size="0.02 0.8 0.125" pos="-0.8 0 -0.275" rgba="0.95 0.55 0.1 1"/>
          <geom class="frame" fromto="0 0 0 -0.8 0.8 -0.15"/>
          <geom class="visual" size="0.8 0.02 0.125" pos="0 0.8 -0.275" rgba="0.95 0.55 0.1 1"/>
          <geom class="frame" fromto="0 0 0 0.8 0.8 -0.15"/>
          <geom class="visual" size="0.02 0.8 0.125" pos="0.8 0 -0.275" rgba="0.95 0.55 0.1 1"/>
          <geom class="frame" fromto="0 0 0 0.8 -0.8 -0.15"/>
          <geom class="visual" size="0.8 0.02 0.125" pos="0 -0.8 -0.275" rgba="0.95 0.55 0.1 1"/>
          <geom class="collision" type="box" size="0.82 0.82 0.21" pos="0 0 -0.21"/>
        </body>
      </body>
    </body>
  </worldbody>
  <keyframe>
    <key name="home" qpos="56.3 56.3 56.3 56.3 0 0 1.578"/>
  </keyframe>
</mujoco>
