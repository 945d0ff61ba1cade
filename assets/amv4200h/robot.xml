<mujoco model="amv4200h">
  <!-- The joints follow the DH table of published.toml. Shapes and masses are estimates. -->
  <compiler angle="radian" inertiafromgeom="false"/>
  <default>
    <default class="visual">
      <geom type="box" contype="0" conaffinity="0" group="2"/>
      <default class="paint"><geom rgba="0.96 0.7 0.08 1"/></default>
      <default class="dark"><geom rgba="0.14 0.15 0.17 1"/></default>
      <default class="steel"><geom rgba="0.72 0.75 0.78 1"/></default>
    </default>
    <default class="collision">
      <geom type="box" group="3" rgba="0.9 0.5 0.1 0.5"/>
    </default>
  </default>
  <worldbody>
    <body name="carrier">
      <geom class="dark" size="3.6 0.75 0.25" pos="-3.1 0 -0.95"/>
      <geom class="paint" size="0.75 0.7 0.35" pos="-0.15 0 -0.4"/>
      <geom class="paint" size="0.85 1.05 0.35" pos="-2.5 0 -0.35"/>
      <geom class="visual" size="0.8 1 0.45" pos="-2.5 0 0.45" rgba="0.25 0.4 0.5 1"/>
      <geom class="paint" size="0.9 1.08 0.05" pos="-2.5 0 0.95"/>
      <geom class="paint" size="1.5 1.15 0.45" pos="-5 0 -0.05"/>
      <geom class="steel" type="cylinder" size="0.4 0.9" pos="-4.6 0 0.7" zaxis="1 0 0"/>
      <geom class="steel" size="0.35 0.7 0.3" pos="-6.9 0 -0.55"/>
      <geom class="dark" type="cylinder" size="0.09" fromto="0.4 -0.7 -0.8 0.4 -1.5 -1.75"/>
      <geom class="dark" type="cylinder" size="0.09" fromto="0.4 0.7 -0.8 0.4 1.5 -1.75"/>
      <geom class="dark" type="cylinder" size="0.62 0.24" pos="-1.1 -1.05 -1.18" zaxis="0 1 0"/>
      <geom class="paint" type="cylinder" size="0.3 0.25" pos="-1.1 -1.05 -1.18" zaxis="0 1 0"/>
      <geom class="dark" type="cylinder" size="0.62 0.24" pos="-1.1 1.05 -1.18" zaxis="0 1 0"/>
      <geom class="paint" type="cylinder" size="0.3 0.25" pos="-1.1 1.05 -1.18" zaxis="0 1 0"/>
      <geom class="dark" type="cylinder" size="0.62 0.24" pos="-5.4 -1.05 -1.18" zaxis="0 1 0"/>
      <geom class="paint" type="cylinder" size="0.3 0.25" pos="-5.4 -1.05 -1.18" zaxis="0 1 0"/>
      <geom class="dark" type="cylinder" size="0.62 0.24" pos="-5.4 1.05 -1.18" zaxis="0 1 0"/>
      <geom class="paint" type="cylinder" size="0.3 0.25" pos="-5.4 1.05 -1.18" zaxis="0 1 0"/>
      <geom class="collision" size="3.9 1.3 0.8" pos="-3.3 0 -1"/>
      <geom class="collision" size="2.5 1.15 0.7" pos="-4.1 0 0.4"/>
      <body name="turret">
        <inertial pos="0 0 0.2" mass="600" diaginertia="60 60 80"/>
        <joint name="slew" axis="0 0 1" range="-1.134464014 1.134464014"/>
        <geom class="dark" type="cylinder" size="0.55 0.09" pos="0 0 0.04"/>
        <geom class="paint" size="0.36 0.03 0.3" pos="-0.1 -0.27 0.4"/>
        <geom class="paint" size="0.36 0.03 0.3" pos="-0.1 0.27 0.4"/>
        <!-- With contype 2 alone, a shape meets a scene's obstacles, and none of the links. -->
        <geom class="collision" type="cylinder" size="0.56 0.38" pos="0 0 0.33" contype="2" conaffinity="0"/>
        <body name="cradle" pos="-0.235 0 0.505">
          <inertial pos="0 0 0" mass="90" diaginertia="9 9 9"/>
          <joint name="elevation" axis="0 -1 0" range="-0.2792526803 0.9948376736"/>
          <geom class="dark" type="cylinder" size="0.11 0.34" zaxis="0 1 0"/>
          <geom class="collision" type="cylinder" size="0.11 0.34" zaxis="0 1 0" contype="2" conaffinity="0"/>
          <!-- The boom bends at its root: up and down at `flex`, and sideways at `sway`. -->
          <body name="heel">
            <inertial pos="0 0 0" mass="10" diaginertia="1 1 1"/>
            <joint name="flex" axis="0 -1 0"/>
            <body name="boom">
              <inertial pos="2.6 0 0.355" mass="250" diaginertia="8 700 700"/>
              <joint name="sway" axis="0 0 1"/>
              <geom class="paint" size="3.15 0.19 0.22" pos="2.75 0 0.355"/>
              <geom class="paint" size="0.4 0.22 0.2" pos="0.1 0 0.1"/>
              <geom class="dark" size="0.08 0.21 0.24" pos="5.83 0 0.355"/>
              <geom class="steel" type="cylinder" size="0.06" fromto="0.34 -0.3 -0.2 0.985 -0.3 0.63"/>
              <geom class="steel" type="cylinder" size="0.06" fromto="0.34 0.3 -0.2 0.985 0.3 0.63"/>
              <geom class="dark" type="capsule" size="0.05" fromto="-0.3 0.26 0.55 5.8 0.26 0.55"/>
              <geom class="collision" size="3.15 0.21 0.24" pos="2.75 0 0.355"/>
              <body name="middle" pos="0 0 0.355">
                <inertial pos="3.2 0 0" mass="150" diaginertia="3 375 375"/>
                <joint name="middle" type="slide" axis="1 0 0"/>
                <geom class="steel" size="2.85 0.15 0.18" pos="3.45 0 0"/>
                <geom class="dark" size="0.06 0.17 0.2" pos="6.25 0 0"/>
                <geom class="collision" size="2.85 0.17 0.2" pos="3.45 0 0"/>
              </body>
              <body name="inner" pos="7.012 0 0.355">
                <inertial pos="-2.6 0 0" mass="130" diaginertia="2 300 300"/>
                <joint name="telescope" type="slide" axis="1 0 0" ref="7.012" range="7.012 15.012"/>
                <geom class="steel" size="2.8 0.11 0.14" pos="-3.2 0 0"/>
                <geom class="collision" size="2.7 0.11 0.14" pos="-3.3 0 0"/>
                <body name="wrist">
                  <inertial pos="0 0 -0.05" mass="110" diaginertia="3 3 3"/>
                  <joint name="roll" axis="1 0 0" range="-3.141592654 3.141592654"/>
                  <geom class="dark" type="cylinder" size="0.15" fromto="-0.42 0 0 -0.12 0 0"/>
                  <geom class="paint" size="0.12 0.1 0.17" pos="-0.03 0 -0.08"/>
                  <geom class="collision" type="capsule" size="0.18" fromto="-0.3 0 0 0 0 -0.1"/>
                  <body name="nozzle" pos="0 0 -0.20098">
                    <inertial pos="0.2 0 -0.25" mass="80" diaginertia="2 4 4"/>
                    <joint name="pitch" axis="0 1 0" range="-2.059488517 1.082104136"/>
                    <geom class="dark" type="cylinder" size="0.1 0.15" zaxis="0 1 0"/>
                    <geom class="paint" size="0.06 0.07 0.2" pos="0 0 -0.19"/>
                    <geom class="steel" type="cylinder" size="0.08" fromto="-0.12 -0.00837 -0.345 0.32 -0.00837 -0.345"/>
                    <geom class="visual" type="cylinder" size="0.045" fromto="0.32 -0.00837 -0.345 0.6928 -0.00837 -0.345" rgba="0.8 0.12 0.1 1"/>
                    <geom class="collision" type="capsule" size="0.08" fromto="-0.05 -0.00837 -0.345 0.62 -0.00837 -0.345"/>
                    <site name="tool" pos="0.6928 -0.00837 -0.345" xyaxes="0 0 1 0 -1 0" group="4"/>
                  </body>
                </body>
              </body>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <contact>
    <exclude body1="middle" body2="inner"/>
  </contact>
  <equality>
    <joint joint1="middle" joint2="telescope" polycoef="0 0.5 0 0 0" solref="0.004 1" solimp="0.999 0.999 0.001"/>
  </equality>
  <keyframe>
    <key name="home" qpos="0 0.05 0 0 0.744 8.5 0 -1"/>
  </keyframe>
</mujoco>
