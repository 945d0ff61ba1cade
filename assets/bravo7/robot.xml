<mujoco model="bravo7">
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
    <mesh name="0_base_collision_0" file="0_base_collision_0.stl" inertia="shell"/>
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
    <mesh name="4_forearm_visual_0" file="4_forearm_visual_0.stl" inertia="shell"/>
    <mesh name="4_forearm_visual_1" file="4_forearm_visual_1.stl" inertia="shell"/>
    <mesh name="4_forearm_collision_0" file="4_forearm_collision_0.stl" inertia="shell"/>
    <mesh name="4_forearm_collision_1" file="4_forearm_collision_1.stl" inertia="shell"/>
    <mesh name="5_wrist_visual_0" file="5_wrist_visual_0.stl" inertia="shell"/>
    <mesh name="5_wrist_visual_1" file="5_wrist_visual_1.stl" inertia="shell"/>
    <mesh name="5_wrist_collision_0" file="5_wrist_collision_0.stl" inertia="shell"/>
    <mesh name="5_wrist_collision_1" file="5_wrist_collision_1.stl" inertia="shell"/>
    <mesh name="6_hand_visual_0" file="6_hand_visual_0.stl" inertia="shell"/>
    <mesh name="6_hand_visual_1" file="6_hand_visual_1.stl" inertia="shell"/>
    <mesh name="6_hand_collision_0" file="6_hand_collision_0.stl" inertia="shell"/>
    <mesh name="7_palm_visual_0" file="7_palm_visual_0.stl" inertia="shell"/>
    <mesh name="7_palm_visual_1" file="7_palm_visual_1.stl" inertia="shell"/>
    <mesh name="7_palm_collision_0" file="7_palm_collision_0.stl" inertia="shell"/>
    <mesh name="7_palm_collision_1" file="7_palm_collision_1.stl" inertia="shell"/>
    <mesh name="7_palm_collision_2" file="7_palm_collision_2.stl" inertia="shell"/>
    <mesh name="7_palm_collision_3" file="7_palm_collision_3.stl" inertia="shell"/>
    <mesh name="7_palm_collision_4" file="7_palm_collision_4.stl" inertia="shell"/>
    <mesh name="8_push_rod_visual_0" file="8_push_rod_visual_0.stl" inertia="shell"/>
    <mesh name="8_push_rod_collision_0" file="8_push_rod_collision_0.stl" inertia="shell"/>
    <mesh name="8_push_rod_collision_1" file="8_push_rod_collision_1.stl" inertia="shell"/>
    <mesh name="9_left_finger_visual_0" file="9_left_finger_visual_0.stl" inertia="shell"/>
    <mesh name="9_left_finger_collision_0" file="9_left_finger_collision_0.stl" inertia="shell"/>
    <mesh name="9_left_finger_collision_1" file="9_left_finger_collision_1.stl" inertia="shell"/>
    <mesh name="10_right_finger_visual_0" file="10_right_finger_visual_0.stl" inertia="shell"/>
    <mesh name="10_right_finger_collision_0" file="10_right_finger_collision_0.stl" inertia="shell"/>
    <mesh name="10_right_finger_collision_1" file="10_right_finger_collision_1.stl" inertia="shell"/>
  </asset>
  <worldbody>
    <body name="base">
      <inertial pos="-0.018 -0.004 -0.001" mass="1.25" fullinertia="0.00208675 0.00216675 0.003058 -9.2e-05 3.75e-05 2.6e-05"/>
      <geom class="visual" type="mesh" mesh="0_base_visual_0" rgba="0.173 0.184 0.212 1"/>
      <geom class="visual" type="mesh" mesh="0_base_visual_1" rgba="0.729 0.749 0.776 1"/>
      <geom class="collision" type="mesh" mesh="0_base_collision_0"/>
      <body name="turret" quat="0 0 0 1">
        <inertial pos="0.017 -0.007 0.057" mass="1.55" fullinertia="0.0063301 0.0074961 0.0026781 0.00029955 -0.00190305 0.00064655"/>
        <joint name="base" type="hinge" axis="0 0 1"/>
        <geom class="visual" type="mesh" mesh="1_turret_visual_0" rgba="0.173 0.184 0.212 1"/>
        <geom class="visual" type="mesh" mesh="1_turret_visual_1" rgba="0.094 0.502 0.804 1"/>
        <geom class="collision" type="mesh" mesh="1_turret_collision_0"/>
        <geom class="collision" type="mesh" mesh="1_turret_collision_1"/>
        <body name="upper_arm" pos="0.046 0 0.1074" quat="0.5044084183 0.5044084183 0.4955523661 -0.4955523661">
          <inertial pos="0.117 0.015 0.006" mass="1.98" fullinertia="0.00344322 0.0419235 0.04290028 -0.0007251 -0.00181404 0.0002022"/>
          <joint name="shoulder" type="hinge" axis="0 0 1" range="0 3.141592653589793"/>
          <geom class="visual" type="mesh" mesh="2_upper_arm_visual_0" rgba="0.173 0.184 0.212 1"/>
          <geom class="visual" type="mesh" mesh="2_upper_arm_visual_1" rgba="0.094 0.502 0.804 1"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_0"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_1"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_2"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_3"/>
          <geom class="collision" type="mesh" mesh="2_upper_arm_collision_4"/>
          <body name="elbow" pos="0.2936 0 0" quat="0.700816877 0 0 -0.7133412261">
            <inertial pos="0.022 -0.029 0.001" mass="1.14" fullinertia="0.00225312 0.0017741 0.0028295 0.00082068 5.608e-05 -3.906e-05"/>
            <joint name="elbow" type="hinge" axis="0 0 1" range="0 3.141592653589793"/>
            <geom class="visual" type="mesh" mesh="3_elbow_visual_0" rgba="0.173 0.184 0.212 1"/>
            <geom class="visual" type="mesh" mesh="3_elbow_visual_1" rgba="0.094 0.502 0.804 1"/>
            <geom class="collision" type="mesh" mesh="3_elbow_collision_0"/>
            <geom class="collision" type="mesh" mesh="3_elbow_collision_1"/>
            <body name="forearm" pos="0.0408 0 0" quat="0 0 -0.7071067812 -0.7071067812">
              <inertial pos="0.018 0.006 -0.117" mass="1.14" fullinertia="0.0055855 0.00627718 0.0016436 -0.00020688 0.00133716 0.00047772"/>
              <joint name="forearm_rotation" type="hinge" axis="0 0 1"/>
              <geom class="visual" type="mesh" mesh="4_forearm_visual_0" rgba="0.173 0.184 0.212 1"/>
              <geom class="visual" type="mesh" mesh="4_forearm_visual_1" rgba="0.094 0.502 0.804 1"/>
              <geom class="collision" type="mesh" mesh="4_forearm_collision_0"/>
              <geom class="collision" type="mesh" mesh="4_forearm_collision_1"/>
              <body name="wrist" pos="0.0408 0 -0.16" quat="0.7071067812 -0.7071067812 0 0">
                <inertial pos="0.02 -0.024 0.001" mass="1.03" fullinertia="0.00183569 0.00161297 0.00232472 0.0006496 6.06e-05 -3.572e-05"/>
                <joint name="wrist" type="hinge" axis="0 0 1" range="0 3.141592653589793"/>
                <geom class="visual" type="mesh" mesh="5_wrist_visual_0" rgba="0.173 0.184 0.212 1"/>
                <geom class="visual" type="mesh" mesh="5_wrist_visual_1" rgba="0.094 0.502 0.804 1"/>
                <geom class="collision" type="mesh" mesh="5_wrist_collision_0"/>
                <geom class="collision" type="mesh" mesh="5_wrist_collision_1"/>
                <body name="hand" pos="0.0408 0 0" quat="0.7071067812 -0.7071067812 0 0">
                  <inertial pos="0 0 -0.128" mass="1.04" fullinertia="0.00531964 0.00532364 0.000936 -1e-06 1.9e-05 -1.5e-05"/>
                  <joint name="tool_rotation" type="hinge" axis="0 0 1"/>
                  <geom class="visual" type="mesh" mesh="6_hand_visual_0" rgba="0.173 0.184 0.212 1"/>
                  <geom class="visual" type="mesh" mesh="6_hand_visual_1" rgba="0.094 0.502 0.804 1"/>
                  <geom class="collision" type="mesh" mesh="6_hand_collision_0"/>
                  <body name="palm" pos="0 0 -0.2235" quat="0.5 0.5 0.5 -0.5">
                    <!-- estimate: centre_of_mass, inertia, mass -->
                    <inertial pos="0.0199278458 -0.0017266817 0" mass="0.3706936022" fullinertia="0.0001779431539 0.0004973374033 0.0004892183361 1.008380271e-05 0 -1.000000001e-06"/>
                    <geom class="visual" type="mesh" mesh="7_palm_visual_0" rgba="0.729 0.749 0.776 1"/>
                    <geom class="visual" type="mesh" mesh="7_palm_visual_1" rgba="0.173 0.184 0.212 1"/>
                    <geom class="collision" type="mesh" mesh="7_palm_collision_0"/>
                    <geom class="collision" type="mesh" mesh="7_palm_collision_1"/>
                    <geom class="collision" type="mesh" mesh="7_palm_collision_2"/>
                    <geom class="collision" type="mesh" mesh="7_palm_collision_3"/>
                    <geom class="collision" type="mesh" mesh="7_palm_collision_4"/>
                    <site name="tool" pos="0.12 0 0" group="4"/>
                    <body name="push_rod">
                      <!-- estimate: centre_of_mass, inertia, mass -->
                      <inertial pos="0.0138309121 0 0" mass="0.004100844991" fullinertia="1.177568593e-07 1.226461042e-07 1.928796903e-07 0 0 0"/>
                      <joint name="jaw" type="slide" axis="1 0 0" range="0 0.01"/>
                      <geom class="visual" type="mesh" mesh="8_push_rod_visual_0" rgba="0.729 0.749 0.776 1"/>
                      <geom class="collision" type="mesh" mesh="8_push_rod_collision_0"/>
                      <geom class="collision" type="mesh" mesh="8_push_rod_collision_1"/>
                    </body>
                    <body name="left_finger" pos="0.014 0.019 0">
                      <!-- estimate: centre_of_mass, inertia, mass -->
                      <inertial pos="0.0467904644 0.0043760259 0" mass="0.05109757783" fullinertia="8.521685686e-06 7.668454265e-05 7.702957414e-05 5.141030447e-06 0 0"/>
                      <joint name="left_finger" type="hinge" axis="0 0 1" armature="0.01"/>
                      <geom class="visual" type="mesh" mesh="9_left_finger_visual_0" rgba="0.729 0.749 0.776 1"/>
                      <geom class="collision" type="mesh" mesh="9_left_finger_collision_0"/>
                      <geom class="collision" type="mesh" mesh="9_left_finger_collision_1"/>
                    </body>
                    <body name="right_finger" pos="0.014 -0.019 0">
                      <!-- estimate: centre_of_mass, inertia, mass -->
                      <inertial pos="0.0451709583 -0.0042245634 0" mass="0.04410797494" fullinertia="4.599543812e-06 6.460040471e-05 6.748634715e-05 -3.98241822e-06 0 0"/>
                      <joint name="right_finger" type="hinge" axis="0 0 -1" armature="0.01"/>
                      <geom class="visual" type="mesh" mesh="10_right_finger_visual_0" rgba="0.729 0.749 0.776 1"/>
                      <geom class="collision" type="mesh" mesh="10_right_finger_collision_0"/>
                      <geom class="collision" type="mesh" mesh="10_right_finger_collision_1"/>
                    </body>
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
    <exclude body1="push_rod" body2="left_finger"/>
    <exclude body1="push_rod" body2="right_finger"/>
    <exclude body1="left_finger" body2="right_finger"/>
  </contact>
  <equality>
    <joint joint1="left_finger" joint2="jaw" polycoef="0 54 0 0 0" solref="0.004 1" solimp="0.999 0.999 0.001"/>
    <joint joint1="right_finger" joint2="jaw" polycoef="0 54 0 0 0" solref="0.004 1" solimp="0.999 0.999 0.001"/>
  </equality>
  <keyframe>
    <key name="home" qpos="0 2.35619449 1.396263402 3.141592654 2.617993878 0 0.005 0.27 0.27"/>
  </keyframe>
</mujoco>
