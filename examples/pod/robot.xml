<mujoco model="pod">
  <worldbody>
    <body name="pod">
      <freejoint/>
      <inertial pos="0 0 -0.02" mass="24.6" diaginertia="0.27 0.58 0.68"/>
      <geom type="box" size="0.25 0.15 0.08"/>
      <site name="tool" pos="0.25 0 0"/>
    </body>
  </worldbody>
</mujoco>
