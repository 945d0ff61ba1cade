<mujoco model="raptor">
  <!-- Drives, volumes and drag are in robot.toml, with what is an estimate. -->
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
    <mesh name="0_base_visual_0" file="0_base_visual_0.stl" inertia="shell"/>
    <mesh name="0_base_visual_1" file="0_base_visual_1.stl" inertia="shell"/>
    <mesh name="0_base_visual_2" file="0_base_visual_2.stl" inertia="shell"/>
    <mesh name="0_base_collision_0" file="0_base_collision_0.stl" inertia="shell"/>
    <mesh name="0_base_collision_1" file="0_base_collision_1.stl" inertia="shell"/>
    <mesh name="0_base_collision_2" file="0_base_collision_2.stl" inertia="shell"/>
    <mesh name="1_turret_visual_0" file="1_turret_visual_0.stl" inertia="shell"/>
    <mesh name="1_turret_visual_1" file="1_turret_visual_1.stl" inertia="shell"/>
    <mesh name="1_turret_visual_2" file="1_turret_visual_2.stl" inertia="shell"/>
    <mesh name="1_turret_collision_0" file="1_turret_collision_0.stl" inertia="shell"/>
    <mesh name="1_turret_collision_1" file="1_turret_collision_1.stl" inertia="shell"/>
    <mesh name="1_turret_collision_2" file="1_turret_collision_2.stl" inertia="shell"/>
    <mesh name="1_turret_collision_3" file="1_turret_collision_3.stl" inertia="shell"/>
    <mesh name="1_turret_collision_4" file="1_turret_collision_4.stl" inertia="shell"/>
    <mesh name="2_upper_arm_visual_0" file="2_upper_arm_visual_0.stl" inertia="shell"/>
    <mesh name="2_upper_arm_visual_1" file="2_upper_arm_visual_1.stl" inertia="shell"/>
    <mesh name="2_upper_arm_visual_2" file="2_upper_arm_visual_2.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_0" file="2_upper_arm_collision_0.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_1" file="2_upper_arm_collision_1.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_2" file="2_upper_arm_collision_2.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_3" file="2_upper_arm_collision_3.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_4" file="2_upper_arm_collision_4.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_5" file="2_upper_arm_collision_5.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_6" file="2_upper_arm_collision_6.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_7" file="2_upper_arm_collision_7.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_8" file="2_upper_arm_collision_8.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_9" file="2_upper_arm_collision_9.stl" inertia="shell"/>
    <mesh name="3_forearm_visual_0" file="3_forearm_visual_0.stl" inertia="shell"/>
    <mesh name="3_forearm_visual_1" file="3_forearm_visual_1.stl" inertia="shell"/>
    <mesh name="3_forearm_visual_2" file="3_forearm_visual_2.stl" inertia="shell"/>
    <mesh name="3_forearm_collision_0" file="3_forearm_collision_0.stl" inertia="shell"/>
    <mesh name="3_forearm_collision_1" file="3_forearm_collision_1.stl" inertia="shell"/>
    <mesh name="3_forearm_collision_2" file="3_forearm_collision_2.stl" inertia="shell"/>
    <mesh name="3_forearm_collision_3" file="3_forearm_collision_3.stl" inertia="shell"/>
    <mesh name="4_knuckle_visual_0" file="4_knuckle_visual_0.stl" inertia="shell"/>
    <mesh name="4_knuckle_collision_0" file="4_knuckle_collision_0.stl" inertia="shell"/>
    <mesh name="5_wrist_visual_0" file="5_wrist_visual_0.stl" inertia="shell"/>
    <mesh name="5_wrist_visual_1" file="5_wrist_visual_1.stl" inertia="shell"/>
    <mesh name="5_wrist_collision_0" file="5_wrist_collision_0.stl" inertia="shell"/>
    <mesh name="5_wrist_collision_1" file="5_wrist_collision_1.stl" inertia="shell"/>
    <mesh name="5_wrist_collision_2" file="5_wrist_collision_2.stl" inertia="shell"/>
    <mesh name="5_wrist_collision_3" file="5_wrist_collision_3.stl" inertia="shell"/>
    <mesh name="6_hand_visual_0" file="6_hand_visual_0.stl" inertia="shell"/>
    <mesh name="6_hand_visual_1" file="6_hand_visual_1.stl" inertia="shell"/>
    <mesh name="6_hand_collision_0" file="6_hand_collision_0.stl" inertia="shell"/>
    <mesh name="6_hand_collision_1" file="6_hand_collision_1.stl" inertia="shell"/>
    <mesh name="7_piston_visual_0" file="7_piston_visual_0.stl" inertia="shell"/>
    <mesh name="7_piston_collision_0" file="7_piston_collision_0.stl" inertia="shell"/>
    <mesh name="8_left_jaw_visual_0" file="8_left_jaw_visual_0.stl" inertia="shell"/>
    <mesh name="8_left_jaw_visual_1" file="8_left_jaw_visual_1.stl" inertia="shell"/>
    <mesh name="8_left_jaw_collision_0" file="8_left_jaw_collision_0.stl" inertia="shell"/>
    <mesh name="9_right_jaw_visual_0" file="9_right_jaw_visual_0.stl" inertia="shell"/>
    <mesh name="9_right_jaw_visual_1" file="9_right_jaw_visual_1.stl" inertia="shell"/>
    <mesh name="9_right_jaw_collision_0" file="9_right_jaw_collision_0.stl" inertia="shell"/>
  </asset>
  <worldbody>
    <body name="base">
      <!-- estimate: centre_of_mass, inertia, mass -->
      <inertial pos="-0.0107721541 0 -0.0711271632" mass="15.18159358" fullinertia="0.09384910858 0.07563535943 0.1271834168 0 0.002637411419 0"/>
      <geom class="visual" type="mesh" mesh="0_base_visual_0" rgba="0.839 0.855 0.878 1"/>
      <geom class="visual" type="mesh" mesh="0_base_visual_1" rgba="0.659 0.682 0.714 1"/>
      <geom class="visual" type="mesh" mesh="0_base_visual_2" rgba="0.204 0.22 0.243 1"/>
      <geom class="collision" type="mesh" mesh="0_base_collision_0"/>
      <geom class="collision" type="mesh" mesh="0_base_collision_1"/>
      <geom class="collision" type="mesh" mesh="0_base_collision_2"/>
      <body name="turret">
        <!-- estimate: centre_of_mass, inertia, mass -->
        <inertial pos="0.0202195646 0 0.090715655" mass="13.26465991" fullinertia="0.09725806414 0.1494490463 0.1425510785 0 -0.04347282549 0"/>
        <joint name="shoulder_azimuth" type="hinge" axis="0 0 1" range="-2.356194490192345 2.356194490192345"/>
        <geom class="visual" type="mesh" mesh="1_turret_visual_0" rgba="0.659 0.682 0.714 1"/>
        <geom class="visual" type="mesh" mesh="1_turret_visual_1" rgba="0.204 0.22 0.243 1"/>
        <geom class="visual" type="mesh" mesh="1_turret_visual_2" rgba="0.8 0.627 0.243 1"/>
        <geom class="collision" type="mesh" mesh="1_turret_collision_0"/>
        <geom class="collision" type="mesh" mesh="1_turret_collision_1"/>
        <geom class="collision" type="mesh" mesh="1_turret_collision_2"/>
        <geom class="collision" type="mesh" mesh="1_turret_collision_3"/>
        <geom class="collision" type="mesh" mesh="1_turret_collision_4"/>
        <body name="upper_arm" pos="0.15296 0 0.18413">
          <!-- estimate: centre_of_mass, inertia, mass -->
          <inertial pos="-0.0137188578 0 0.2663220982" mass="26.81598701" fullinertia="1.06503946 1.070724683 0.08663886919 0 0.01778286182 0"/>
          <joint name="shoulder_elevation" type="hinge" axis="0 -1 0" range="-2.094395102393195 0"/>
          <geom class="visual" type="mesh" mesh="2_upper_arm_visual_0" rgba="0.204 0.22 0.243 1"/>
          <geom class="visual" type="mesh" mesh="2_upper_arm_visual_1" rgba="0.659 0.682 0.714 1"/>
          <geom class="visual" type="mesh" mesh="2_upper_arm_visual_2" rgba="0.839 0.855 0.878 1"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_0"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_1"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_2"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_3"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_4"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_5"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_6"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_7"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_8"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_9"/>
          <body name="forearm" pos="0.0056 0 0.66293">
            <!-- estimate: centre_of_mass, inertia, mass -->
            <inertial pos="0.0625360381 -1.77837e-05 -0.1679528367" mass="11.00262026" fullinertia="0.1888399401 0.2081052768 0.04220827274 2.744482859e-05 0.06346577945 -7.606770988e-05"/>
            <joint name="elbow" type="hinge" axis="0 -1 0" range="0 2.094395102393195"/>
            <geom class="visual" type="mesh" mesh="3_forearm_visual_0" rgba="0.204 0.22 0.243 1"/>
            <geom class="visual" type="mesh" mesh="3_forearm_visual_1" rgba="0.659 0.682 0.714 1"/>
            <geom class="visual" type="mesh" mesh="3_forearm_visual_2" rgba="0.8 0.627 0.243 1"/>
            <geom class="collision" type="mesh" mesh="3_forearm_collision_0"/>
            <geom class="collision" type="mesh" mesh="3_forearm_collision_1"/>
            <geom class="collision" type="mesh" mesh="3_forearm_collision_2"/>
            <geom class="collision" type="mesh" mesh="3_forearm_collision_3"/>
            <body name="knuckle" pos="0.13996 0 -0.37569">
              <!-- estimate: centre_of_mass, inertia, mass -->
              <inertial pos="-9.7e-09 -0.0008728423 -0.0557137934" mass="2.998816881" fullinertia="0.009903685795 0.009718630203 0.002963343828 0 -2.907611881e-10 -0.0001329859807"/>
              <joint name="wrist_pitch" type="hinge" axis="0 -1 0" range="-1.74532925199433 1.74532925199433"/>
              <geom class="visual" type="mesh" mesh="4_knuckle_visual_0" rgba="0.204 0.22 0.243 1"/>
              <geom class="collision" type="mesh" mesh="4_knuckle_collision_0"/>
              <body name="wrist" pos="0 -0.00226 -0.12062">
                <!-- estimate: centre_of_mass, inertia, mass -->
                <inertial pos="2.2e-09 3e-10 -0.074297941" mass="2.474798888" fullinertia="0.006940547385 0.008007053295 0.003831158102 0 -5.278286059e-10 0"/>
                <joint name="wrist_yaw" type="hinge" axis="1 0 0" range="-1.74532925199433 1.74532925199433"/>
                <geom class="visual" type="mesh" mesh="5_wrist_visual_0" rgba="0.8 0.627 0.243 1"/>
                <geom class="visual" type="mesh" mesh="5_wrist_visual_1" rgba="0.659 0.682 0.714 1"/>
                <geom class="collision" type="mesh" mesh="5_wrist_collision_0"/>
                <geom class="collision" type="mesh" mesh="5_wrist_collision_1"/>
                <geom class="collision" type="mesh" mesh="5_wrist_collision_2"/>
                <geom class="collision" type="mesh" mesh="5_wrist_collision_3"/>
                <body name="hand" pos="0 0 -0.14075">
                  <!-- estimate: centre_of_mass, inertia, mass -->
                  <inertial pos="-3.2e-09 -6e-10 -0.0695682865" mass="2.675040155" fullinertia="0.006896963248 0.004898634207 0.0044902947 0 -2.845430358e-10 -9.949374533e-11"/>
                  <joint name="wrist_roll" type="hinge" axis="0 0 -1" range="-2.96705972839036 2.96705972839036"/>
                  <geom class="visual" type="mesh" mesh="6_hand_visual_0" rgba="0.204 0.22 0.243 1"/>
                  <geom class="visual" type="mesh" mesh="6_hand_visual_1" rgba="0.839 0.855 0.878 1"/>
                  <geom class="collision" type="mesh" mesh="6_hand_collision_0"/>
                  <geom class="collision" type="mesh" mesh="6_hand_collision_1"/>
                  <site name="tool" pos="0 0 -0.21925" quat="0.7071067812 0 0.7071067812 0" group="4"/>
                  <body name="piston" pos="0 0 -0.11">
                    <!-- estimate: centre_of_mass, inertia, mass -->
                    <inertial pos="7e-10 1e-10 -0.001" mass="0.035371296" fullinertia="3.209956833e-06 3.209956331e-06 5.366781706e-06 0 0 -6.87394025e-15"/>
                    <joint name="jaw" type="slide" axis="0 0 1" range="0 0.1"/>
                    <geom class="visual" type="mesh" mesh="7_piston_visual_0" rgba="0.839 0.855 0.878 1"/>
                    <geom class="collision" type="mesh" mesh="7_piston_collision_0"/>
                  </body>
                  <body name="left_jaw" pos="0 0 -0.125">
                    <!-- estimate: centre_of_mass, inertia, mass -->
                    <inertial pos="-1.1e-08 0.0144094141 -0.0430499694" mass="0.2755560136" fullinertia="0.0001971134855 0.0002221849063 6.161505458e-05 0 0 -2.201231091e-05"/>
                    <joint name="left_jaw" type="slide" axis="0 1 0" armature="5"/>
                    <geom class="visual" type="mesh" mesh="8_left_jaw_visual_0" rgba="0.839 0.855 0.878 1"/>
                    <geom class="visual" type="mesh" mesh="8_left_jaw_visual_1" rgba="0.204 0.22 0.243 1"/>
                    <geom class="collision" type="mesh" mesh="8_left_jaw_collision_0"/>
                  </body>
                  <body name="right_jaw" pos="0 0 -0.125">
                    <!-- estimate: centre_of_mass, inertia, mass -->
                    <inertial pos="-1.1e-08 -0.0144094136 -0.0430499699" mass="0.2755560024" fullinertia="0.0001971134775 0.0002221848991 6.161505013e-05 0 0 2.201230883e-05"/>
                    <joint name="right_jaw" type="slide" axis="0 -1 0" armature="5"/>
                    <geom class="visual" type="mesh" mesh="9_right_jaw_visual_0" rgba="0.839 0.855 0.878 1"/>
                    <geom class="visual" type="mesh" mesh="9_right_jaw_visual_1" rgba="0.204 0.22 0.243 1"/>
                    <geom class="collision" type="mesh" mesh="9_right_jaw_collision_0"/>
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
    <exclude body1="base" body2="turret"/>
  </contact>
  <equality>
    <joint joint1="left_jaw" joint2="jaw" polycoef="0 0.5 0 0 0" solref="0.004 1" solimp="0.999 0.999 0.001"/>
    <joint joint1="right_jaw" joint2="jaw" polycoef="0 0.5 0 0 0" solref="0.004 1" solimp="0.999 0.999 0.001"/>
  </equality>
  <keyframe>
    <key name="home" qpos="0 -0.436332313 1.308996939 0.436332313 0 0 0.06 0.03 0.03"/>
  </keyframe>
</mujoco>
