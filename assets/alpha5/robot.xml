<mujoco model="alpha5">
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
    <mesh name="1_turret_visual_0" file="1_turret_visual_0.stl" inertia="shell"/>
    <mesh name="1_turret_visual_1" file="1_turret_visual_1.stl" inertia="shell"/>
    <mesh name="1_turret_collision_0" file="1_turret_collision_0.stl" inertia="shell"/>
    <mesh name="1_turret_collision_1" file="1_turret_collision_1.stl" inertia="shell"/>
    <mesh name="2_upper_arm_visual_0" file="2_upper_arm_visual_0.stl" inertia="shell"/>
    <mesh name="2_upper_arm_visual_1" file="2_upper_arm_visual_1.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_0" file="2_upper_arm_collision_0.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_1" file="2_upper_arm_collision_1.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_2" file="2_upper_arm_collision_2.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_3" file="2_upper_arm_collision_3.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_4" file="2_upper_arm_collision_4.stl" inertia="shell"/>
    <mesh name="3_elbow_visual_0" file="3_elbow_visual_0.stl" inertia="shell"/>
    <mesh name="3_elbow_visual_1" file="3_elbow_visual_1.stl" inertia="shell"/>
    <mesh name="3_elbow_collision_0" file="3_elbow_collision_0.stl" inertia="shell"/>
    <mesh name="3_elbow_collision_1" file="3_elbow_collision_1.stl" inertia="shell"/>
    <mesh name="4_hand_visual_0" file="4_hand_visual_0.stl" inertia="shell"/>
    <mesh name="4_hand_visual_1" file="4_hand_visual_1.stl" inertia="shell"/>
    <mesh name="4_hand_visual_2" file="4_hand_visual_2.stl" inertia="shell"/>
    <mesh name="4_hand_collision_0" file="4_hand_collision_0.stl" inertia="shell"/>
    <mesh name="4_hand_collision_1" file="4_hand_collision_1.stl" inertia="shell"/>
    <mesh name="4_hand_collision_2" file="4_hand_collision_2.stl" inertia="shell"/>
    <mesh name="4_hand_collision_3" file="4_hand_collision_3.stl" inertia="shell"/>
    <mesh name="4_hand_collision_4" file="4_hand_collision_4.stl" inertia="shell"/>
    <mesh name="5_push_rod_visual_0" file="5_push_rod_visual_0.stl" inertia="shell"/>
    <mesh name="5_push_rod_collision_0" file="5_push_rod_collision_0.stl" inertia="shell"/>
    <mesh name="6_left_finger_visual_0" file="6_left_finger_visual_0.stl" inertia="shell"/>
    <mesh name="6_left_finger_collision_0" file="6_left_finger_collision_0.stl" inertia="shell"/>
    <mesh name="6_left_finger_collision_1" file="6_left_finger_collision_1.stl" inertia="shell"/>
    <mesh name="7_right_finger_visual_0" file="7_right_finger_visual_0.stl" inertia="shell"/>
    <mesh name="7_right_finger_collision_0" file="7_right_finger_collision_0.stl" inertia="shell"/>
    <mesh name="7_right_finger_collision_1" file="7_right_finger_collision_1.stl" inertia="shell"/>
  </asset>
  <worldbody>
    <body name="base">
      <inertial pos="-0.075 -0.006 -0.003" mass="0.341" fullinertia="8.3655e-05 0.000998806 0.001003599 0 0 0"/>
      <geom class="visual" type="mesh" mesh="0_base_visual_0" rgba="0.173 0.184 0.212 1"/>
      <geom class="visual" type="mesh" mesh="0_base_visual_1" rgba="0.094 0.502 0.804 1"/>
      <geom class="visual" type="mesh" mesh="0_base_visual_2" rgba="0.729 0.749 0.776 1"/>
      <geom class="collision" type="mesh" mesh="0_base_collision_0"/>
      <geom class="collision" type="mesh" mesh="0_base_collision_1"/>
      <body name="turret" quat="0 0 0 1">
        <inertial pos="0.005 -0.001 0.016" mass="0.194" fullinertia="0.000139142 0.000158486 6.1956e-05 0 0 0"/>
        <joint name="base" type="hinge" axis="0 0 1" range="0 6.108652381980153"/>
        <geom class="visual" type="mesh" mesh="1_turret_visual_0" rgba="0.094 0.502 0.804 1"/>
        <geom class="visual" type="mesh" mesh="1_turret_visual_1" rgba="0.173 0.184 0.212 1"/>
        <geom class="collision" type="mesh" mesh="1_turret_collision_0"/>
        <geom class="collision" type="mesh" mesh="1_turret_collision_1"/>
        <body name="upper_arm" pos="0.02 0 0.0462" quat="0.5624541433 0.5624541433 0.4285386058 -0.4285386058">
          <inertial pos="0.073 0 0" mass="0.429" fullinertia="8.7e-05 0.000903859 0.000926859 0 0 0"/>
          <joint name="shoulder" type="hinge" axis="0 0 1" range="0 3.490658503988659"/>
          <geom class="visual" type="mesh" mesh="2_upper_arm_visual_0" rgba="0.094 0.502 0.804 1"/>
          <geom class="visual" type="mesh" mesh="2_upper_arm_visual_1" rgba="0.173 0.184 0.212 1"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_0"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_1"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_2"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_3"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_4"/>
          <body name="elbow" pos="0.15071 0 0" quat="0 0.7954302777 0.6060451084 0">
            <inertial pos="0.017 -0.026 -0.002" mass="0.115" fullinertia="4.18e-05 2.8305e-05 4.5025e-05 0 0 0"/>
            <joint name="elbow" type="hinge" axis="0 0 1" range="0 3.490658503988659"/>
            <geom class="visual" type="mesh" mesh="3_elbow_visual_0" rgba="0.094 0.502 0.804 1"/>
            <geom class="visual" type="mesh" mesh="3_elbow_visual_1" rgba="0.173 0.184 0.212 1"/>
            <geom class="collision" type="mesh" mesh="3_elbow_collision_0"/>
            <geom class="collision" type="mesh" mesh="3_elbow_collision_1"/>
            <body name="hand" pos="0.02 0 0" quat="0.5 -0.5 0.5 0.5">
              <inertial pos="-5.31025e-05 0.0032181249 -0.0931431447" mass="0.3104292187" fullinertia="0.0003885645706 0.0004132150033 7.151361627e-05 -5.304940753e-08 -1.281392248e-06 4.851998417e-06"/>
              <joint name="wrist" type="hinge" axis="0 0 1" range="-2.879793265790644 2.879793265790644"/>
              <geom class="visual" type="mesh" mesh="4_hand_visual_0" rgba="0.173 0.184 0.212 1"/>
              <geom class="visual" type="mesh" mesh="4_hand_visual_1" rgba="0.729 0.749 0.776 1"/>
              <geom class="visual" type="mesh" mesh="4_hand_visual_2" rgba="0.094 0.502 0.804 1"/>
              <geom class="collision" type="mesh" mesh="4_hand_collision_0"/>
              <geom class="collision" type="mesh" mesh="4_hand_collision_1"/>
              <geom class="collision" type="mesh" mesh="4_hand_collision_2"/>
              <geom class="collision" type="mesh" mesh="4_hand_collision_3"/>
              <geom class="collision" type="mesh" mesh="4_hand_collision_4"/>
              <site name="tool" pos="0 0 -0.18" quat="0.5 0.5 0.5 -0.5" group="4"/>
              <body name="push_rod">
                <!-- estimate: centre_of_mass, inertia, mass -->
                <inertial pos="0 0 -0.126" mass="0.002016140544" fullinertia="1.329196902e-07 1.329196902e-07 8.59193041e-09 0 0 0"/>
                <joint name="jaw" type="slide" axis="0 0 -1" range="0 0.022"/>
                <geom class="visual" type="mesh" mesh="5_push_rod_visual_0" rgba="0.729 0.749 0.776 1"/>
                <geom class="collision" type="mesh" mesh="5_push_rod_collision_0"/>
              </body>
              <body name="left_finger" pos="0.011 0 -0.146">
                <!-- estimate: centre_of_mass, inertia, mass -->
                <inertial pos="0.001897034 0 -0.0229719111" mass="0.01089162856" fullinertia="4.089478964e-06 4.077313915e-06 5.588372115e-07 0 -3.582672561e-07 4.342005059e-15"/>
                <joint name="left_finger" type="hinge" axis="0 -1 0" armature="0.002"/>
                <geom class="visual" type="mesh" mesh="6_left_finger_visual_0" rgba="0.729 0.749 0.776 1"/>
                <geom class="collision" type="mesh" mesh="6_left_finger_collision_0"/>
                <geom class="collision" type="mesh" mesh="6_left_finger_collision_1"/>
              </body>
              <body name="right_finger" pos="-0.011 0 -0.146">
                <!-- estimate: centre_of_mass, inertia, mass -->
                <inertial pos="-0.0018308991 0 -0.0221911721" mass="0.009663012203" fullinertia="3.493741391e-06 3.66702181e-06 3.006891117e-07 0 2.928549014e-07 0"/>
                <joint name="right_finger" type="hinge" axis="0 1 0" armature="0.002"/>
                <geom class="visual" type="mesh" mesh="7_right_finger_visual_0" rgba="0.729 0.749 0.776 1"/>
                <geom class="collision" type="mesh" mesh="7_right_finger_collision_0"/>
                <geom class="collision" type="mesh" mesh="7_right_finger_collision_1"/>
              </body>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <contact>
    <exclude body1="base" body2="turret"/>
    <exclude body1="left_finger" body2="right_finger"/>
  </contact>
  <equality>
    <joint joint1="left_finger" joint2="jaw" polycoef="0 31.81818182 0 0 0" solref="0.004 1" solimp="0.999 0.999 0.001"/>
    <joint joint1="right_finger" joint2="jaw" polycoef="0 31.81818182 0 0 0" solref="0.004 1" solimp="0.999 0.999 0.001"/>
  </equality>
  <keyframe>
    <key name="home" qpos="3.141592654 1.308996939 2.094395102 0 0.008 0.2545454545 0.2545454545"/>
  </keyframe>
</mujoco>
