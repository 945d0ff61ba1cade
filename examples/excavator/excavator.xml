<!-- A mini excavator of no particular make. Every figure is an estimate.
     No body is rotated, so each position is a plain offset in the machine's side view.
     draw.py makes the meshes round these pins. -->
<mujoco model="excavator">
  <compiler angle="radian" meshdir="meshes"/>
  <default>
    <joint axis="0 1 0"/>
    <geom type="mesh" rgba="0.95 0.66 0.1 1"/>
    <default class="dark"><geom rgba="0.17 0.18 0.2 1"/></default>
    <default class="steel"><geom rgba="0.82 0.84 0.87 1"/></default>
    <default class="glass"><geom rgba="0.35 0.48 0.58 1"/></default>
    <equality solref="0.004 1" solimp="0.999 0.999 0.001"/>
  </default>
  <option integrator="implicitfast"/>

  <asset>
    <mesh file="tracks.stl"/>
    <mesh file="house.stl"/>
    <mesh file="cab.stl"/>
    <mesh file="boom.stl"/>
    <mesh file="boom_barrel.stl"/>
    <mesh file="boom_rod.stl"/>
    <mesh file="stick.stl"/>
    <mesh file="stick_barrel.stl"/>
    <mesh file="stick_rod.stl"/>
    <mesh file="bucket.stl"/>
    <mesh file="bucket_barrel.stl"/>
    <mesh file="bucket_rod.stl"/>
    <mesh file="idler.stl"/>
    <mesh file="bucket_link.stl"/>
  </asset>

  <worldbody>
    <body name="tracks">
      <geom mesh="tracks" class="dark" mass="1100"/>
      <body name="house" pos="0 0 0.55">
        <joint name="slew" axis="0 0 1" range="-3 3"/>
        <geom mesh="house" mass="1500"/>
        <geom mesh="cab" class="glass" mass="250"/>

        <body name="boom_barrel" pos="0.85 0 0.17">
          <joint name="boom_barrel_pin"/>
          <geom mesh="boom_barrel" class="dark" mass="26"/>
          <body name="boom_rod" pos="0.7 0 1.23">
            <joint name="boom_stroke" type="slide" axis="0.7 0 1.23" range="-0.28 0.2"/>
            <geom mesh="boom_rod" class="steel" mass="14"/>
            <site name="boom_rod_eye"/>
          </body>
        </body>

        <body name="boom" pos="0.55 0 0.45">
          <joint name="boom_pin"/>
          <geom mesh="boom" mass="170"/>
          <site name="boom_lug" pos="1 0 0.95"/>

          <body name="stick_barrel" pos="0.9 0 1.55">
            <joint name="stick_barrel_pin"/>
            <geom mesh="stick_barrel" class="dark" mass="24"/>
            <body name="stick_rod" pos="1.5 0 0.2">
              <joint name="stick_stroke" type="slide" axis="1.5 0 0.2" range="-0.25 0.28"/>
              <geom mesh="stick_rod" class="steel" mass="12"/>
              <site name="stick_rod_eye"/>
            </body>
          </body>

          <body name="stick" pos="2.45 0 1.35">
            <joint name="stick_pin"/>
            <geom mesh="stick" mass="85"/>
            <site name="stick_lug" pos="-0.05 0 0.4"/>

            <body name="bucket_barrel" pos="0.27 0 0">
              <joint name="bucket_barrel_pin"/>
              <geom mesh="bucket_barrel" class="dark" mass="15"/>
              <body name="bucket_rod" pos="0.5 0 -1">
                <joint name="bucket_stroke" type="slide" axis="0.5 0 -1" range="-0.18 0.2"/>
                <geom mesh="bucket_rod" class="steel" mass="7"/>
                <site name="bucket_rod_eye"/>
              </body>
            </body>

            <!-- The stick, the idler, the link and the bucket make a four-bar. -->
            <body name="idler" pos="0.465 0 -1.1">
              <joint name="idler_pin"/>
              <geom mesh="idler" class="dark" mass="6"/>
              <site name="idler_lug" pos="0.305 0 0.1"/>
              <body name="bucket_link" pos="0.305 0 0.1">
                <joint name="bucket_link_pin"/>
                <geom mesh="bucket_link" class="dark" mass="7"/>
                <site name="bucket_link_eye" pos="0 0 -0.3"/>
              </body>
            </body>
            <body name="bucket" pos="0.55 0 -1.3">
              <joint name="bucket_pin"/>
              <geom mesh="bucket" class="dark" mass="80"/>
              <site name="bucket_lug" pos="0.22 0 0"/>
              <site name="tool" pos="-0.2 0 -0.72"/>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>

  <equality>
    <connect name="boom_cylinder" site1="boom_rod_eye" site2="boom_lug"/>
    <connect name="stick_cylinder" site1="stick_rod_eye" site2="stick_lug"/>
    <connect name="bucket_cylinder" site1="bucket_rod_eye" site2="idler_lug"/>
    <connect name="bucket_four_bar" site1="bucket_link_eye" site2="bucket_lug"/>
  </equality>

  <!-- Bores of 80, 75 and 60 mm, at about 200 bar. -->
  <actuator>
    <motor joint="slew" ctrlrange="-7000 7000"/>
    <motor joint="boom_stroke" ctrlrange="-100000 100000"/>
    <motor joint="stick_stroke" ctrlrange="-88000 88000"/>
    <motor joint="bucket_stroke" ctrlrange="-56000 56000"/>
  </actuator>
</mujoco>
