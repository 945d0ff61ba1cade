<mujoco model="bluerov2_alpha5">
  <compiler angle="radian" meshdir="meshes" texturedir="meshes" inertiafromgeom="false"/>
  <default>
    <default class="visual">
      <geom contype="0" conaffinity="0" group="2"/>
    </default>
    <default class="collision">
      <geom group="3" rgba="0.9 0.5 0.1 0.5"/>
    </default>
    <default class="alpha5_main">
      <default class="alpha5_visual">
        <geom contype="0" conaffinity="0" group="2"/>
      </default>
      <default class="alpha5_collision">
        <geom group="3" rgba="0.9 0.5 0.1 0.5"/>
      </default>
    </default>
  </default>
  <asset>
    <mesh name="frame" content_type="model/stl" file="frame.stl" inertia="shell"/>
    <mesh name="fairings" content_type="model/stl" file="fairings.stl" inertia="shell"/>
    <mesh name="thrusters" content_type="model/stl" file="thrusters.stl" inertia="shell"/>
    <mesh name="propellers" content_type="model/stl" file="propellers.stl" inertia="shell"/>
    <mesh name="enclosures" content_type="model/stl" file="enclosures.stl" inertia="shell"/>
    <mesh name="fittings" content_type="model/stl" file="fittings.stl" inertia="shell"/>
    <mesh name="0_base_visual_0" content_type="model/stl" file="0_base_visual_0.stl" inertia="shell"/>
    <mesh name="0_base_visual_1" content_type="model/stl" file="0_base_visual_1.stl" inertia="shell"/>
    <mesh name="0_base_visual_2" content_type="model/stl" file="0_base_visual_2.stl" inertia="shell"/>
    <mesh name="0_base_collision_0" content_type="model/stl" file="0_base_collision_0.stl" inertia="shell"/>
    <mesh name="0_base_collision_1" content_type="model/stl" file="0_base_collision_1.stl" inertia="shell"/>
    <mesh name="1_turret_visual_0" content_type="model/stl" file="1_turret_visual_0.stl" inertia="shell"/>
    <mesh name="1_turret_visual_1" content_type="model/stl" file="1_turret_visual_1.stl" inertia="shell"/>
    <mesh name="1_turret_collision_0" content_type="model/stl" file="1_turret_collision_0.stl" inertia="shell"/>
    <mesh name="1_turret_collision_1" content_type="model/stl" file="1_turret_collision_1.stl" inertia="shell"/>
    <mesh name="2_upper_arm_visual_0" content_type="model/stl" file="2_upper_arm_visual_0.stl" inertia="shell"/>
    <mesh name="2_upper_arm_visual_1" content_type="model/stl" file="2_upper_arm_visual_1.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_0" content_type="model/stl" file="2_upper_arm_collision_0.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_1" content_type="model/stl" file="2_upper_arm_collision_1.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_2" content_type="model/stl" file="2_upper_arm_collision_2.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_3" content_type="model/stl" file="2_upper_arm_collision_3.stl" inertia="shell"/>
    <mesh name="2_upper_arm_collision_4" content_type="model/stl" file="2_upper_arm_collision_4.stl" inertia="shell"/>
    <mesh name="3_elbow_visual_0" content_type="model/stl" file="3_elbow_visual_0.stl" inertia="shell"/>
    <mesh name="3_elbow_visual_1" content_type="model/stl" file="3_elbow_visual_1.stl" inertia="shell"/>
    <mesh name="3_elbow_collision_0" content_type="model/stl" file="3_elbow_collision_0.stl" inertia="shell"/>
    <mesh name="3_elbow_collision_1" content_type="model/stl" file="3_elbow_collision_1.stl" inertia="shell"/>
    <mesh name="4_hand_visual_0" content_type="model/stl" file="4_hand_visual_0.stl" inertia="shell"/>
    <mesh name="4_hand_visual_1" content_type="model/stl" file="4_hand_visual_1.stl" inertia="shell"/>
    <mesh name="4_hand_visual_2" content_type="model/stl" file="4_hand_visual_2.stl" inertia="shell"/>
    <mesh name="4_hand_collision_0" content_type="model/stl" file="4_hand_collision_0.stl" inertia="shell"/>
    <mesh name="4_hand_collision_1" content_type="model/stl" file="4_hand_collision_1.stl" inertia="shell"/>
    <mesh name="4_hand_collision_2" content_type="model/stl" file="4_hand_collision_2.stl" inertia="shell"/>
    <mesh name="4_hand_collision_3" content_type="model/stl" file="4_hand_collision_3.stl" inertia="shell"/>
    <mesh name="4_hand_collision_4" content_type="model/stl" file="4_hand_collision_4.stl" inertia="shell"/>
    <mesh name="5_push_rod_visual_0" content_type="model/stl" file="5_push_rod_visual_0.stl" inertia="shell"/>
    <mesh name="5_push_rod_collision_0" content_type="model/stl" file="5_push_rod_collision_0.stl" inertia="shell"/>
    <mesh name="6_left_finger_visual_0" content_type="model/stl" file="6_left_finger_visual_0.stl" inertia="shell"/>
    <mesh name="6_left_finger_collision_0" content_type="model/stl" file="6_left_finger_collision_0.stl" inertia="shell"/>
    <mesh name="6_left_finger_collision_1" content_type="model/stl" file="6_left_finger_collision_1.stl" inertia="shell"/>
    <mesh name="7_right_finger_visual_0" content_type="model/stl" file="7_right_finger_visual_0.stl" inertia="shell"/>
    <mesh name="7_right_finger_collision_0" content_type="model/stl" file="7_right_finger_collision_0.stl" inertia="shell"/>
    <mesh name="7_right_finger_collision_1" content_type="model/stl" file="7_right_finger_collision_1.stl" inertia="shell"/>
  </asset>
  <worldbody>
    <body name="vehicle">
      <inertial pos="0 0 0" quat="1 0 0 0" mass="13.5" diaginertia="0.26 0.23 0.37"/>
      <joint name="free_joint_0" type="free"/>
      <geom class="visual" quat="1 0 0 0" type="mesh" rgba="0.13 0.14 0.16 1" mesh="frame"/>
      <geom class="visual" pos="0 0 -6.66134e-16" quat="1 0 0 0" type="mesh" rgba="0.1 0.55 0.85 1" mesh="fairings"/>
      <geom class="visual" quat="1 0 0 0" type="mesh" rgba="0.21 0.22 0.25 1" mesh="thrusters"/>
      <geom class="visual" quat="1 0 0 0" type="mesh" rgba="0.15 0.4 0.75 1" mesh="propellers"/>
      <geom class="visual" quat="1 0 0 0" type="mesh" rgba="0.76 0.83 0.87 1" mesh="enclosures"/>
      <geom class="visual" pos="6.80012e-16 2.78689e-26 -1.80411e-16" quat="1 0 0 0" type="mesh" rgba="0.98 0.88 0.45 1" mesh="fittings"/>
      <geom class="collision" size="0.2285 0.172 0.127" pos="0 0 -0.011" type="box"/>
      <geom class="collision" size="0.2 0.2875 0.049" pos="0 0 0.003" type="box"/>
      <site name="vehicle_tool" pos="0.2285 0 0" group="4"/>
      <site name="tether" pos="-0.2285 0 0.03" group="4"/>
      <body name="arm_mount" pos="0.26 -0.11 -0.108">
        <body name="base">
          <inertial pos="-0.075 -0.006 -0.003" quat="0 0.7071067812 0 0.7071067812" mass="0.341" diaginertia="0.001003599 0.000998806 8.3655e-05"/>
          <geom class="alpha5_visual" pos="4.02456e-16 3.86687e-18 1.38236e-18" quat="1 0 0 0" type="mesh" rgba="0.173 0.184 0.212 1" mesh="0_base_visual_0"/>
          <geom class="alpha5_visual" type="mesh" rgba="0.094 0.502 0.804 1" mesh="0_base_visual_1"/>
          <geom class="alpha5_visual" type="mesh" rgba="0.729 0.749 0.776 1" mesh="0_base_visual_2"/>
          <geom class="alpha5_collision" pos="4.996e-16 -3.59989e-21 4.23516e-21" quat="1 0 0 0" type="mesh" mesh="0_base_collision_0"/>
          <geom class="alpha5_collision" quat="1 0 0 0" type="mesh" mesh="0_base_collision_1"/>
          <body name="turret" quat="0 0 0 1">
            <inertial pos="0.005 -0.001 0.016" quat="0.7071067812 0 0 0.7071067812" mass="0.194" diaginertia="0.000158486 0.000139142 6.1956e-05"/>
            <joint name="base" range="0 6.10865238198015"/>
            <geom class="alpha5_visual" quat="1 0 0 0" type="mesh" rgba="0.094 0.502 0.804 1" mesh="1_turret_visual_0"/>
            <geom class="alpha5_visual" pos="-9.02056e-17 -4.77049e-17 -2.70617e-16" quat="1 0 0 0" type="mesh" rgba="0.173 0.184 0.212 1" mesh="1_turret_visual_1"/>
            <geom class="alpha5_collision" quat="1 0 0 0" type="mesh" mesh="1_turret_collision_0"/>
            <geom class="alpha5_collision" quat="1 0 0 0" type="mesh" mesh="1_turret_collision_1"/>
            <body name="upper_arm" pos="0.02 0 0.0462" quat="0.562454143313305 0.562454143313305 0.428538605810137 -0.428538605810137">
              <inertial pos="0.073 0 0" quat="0 0.7071067812 0 0.7071067812" mass="0.429" diaginertia="0.000926859 0.000903859 8.7e-05"/>
              <joint name="shoulder" range="0 3.49065850398866"/>
              <geom class="alpha5_visual" pos="-4.71845e-16 -3.80826e-18 -3.98986e-17" quat="1 0 0 0" type="mesh" rgba="0.094 0.502 0.804 1" mesh="2_upper_arm_visual_0"/>
              <geom class="alpha5_visual" pos="-5.96745e-16 3.38813e-19 -3.64292e-17" quat="1 0 0 0" type="mesh" rgba="0.173 0.184 0.212 1" mesh="2_upper_arm_visual_1"/>
              <geom class="alpha5_collision" pos="-4.02456e-16 4.72983e-18 1.10114e-20" quat="1 0 0 0" type="mesh" mesh="2_upper_arm_collision_0"/>
              <geom class="alpha5_collision" quat="1 0 0 0" type="mesh" mesh="2_upper_arm_collision_1"/>
              <geom class="alpha5_collision" pos="-1.36002e-15 4.42354e-17 -9.19403e-17" quat="1 0 0 0" type="mesh" mesh="2_upper_arm_collision_2"/>
              <geom class="alpha5_collision" quat="1 0 0 0" type="mesh" mesh="2_upper_arm_collision_3"/>
              <geom class="alpha5_collision" pos="-9.29812e-16 6.93889e-17 3.72966e-17" quat="1 0 0 0" type="mesh" mesh="2_upper_arm_collision_4"/>
              <body name="elbow" pos="0.15071 0 0" quat="0 0.795430277661236 0.606045108370465 0">
                <inertial pos="0.017 -0.026 -0.002" quat="0.5 0.5 -0.5 0.5" mass="0.115" diaginertia="4.5025e-05 4.18e-05 2.8305e-05"/>
                <joint name="elbow" range="0 3.49065850398866"/>
                <geom class="alpha5_visual" quat="1 0 0 0" type="mesh" rgba="0.094 0.502 0.804 1" mesh="3_elbow_visual_0"/>
                <geom class="alpha5_visual" quat="1 0 0 0" type="mesh" rgba="0.173 0.184 0.212 1" mesh="3_elbow_visual_1"/>
                <geom class="alpha5_collision" quat="1 0 0 0" type="mesh" mesh="3_elbow_collision_0"/>
                <geom class="alpha5_collision" quat="1 0 0 0" type="mesh" mesh="3_elbow_collision_1"/>
                <body name="hand" pos="0.02 0 0" quat="0.5 -0.5 0.5 0.5">
                  <inertial pos="-5.31025e-05 0.0032181249 -0.0931431447" quat="0.7060576468 0.006440969229 -0.003600319827 0.7081159163" mass="0.3104292187" diaginertia="0.0004132840908 0.0003885695358 7.143956353e-05"/>
                  <joint name="wrist" range="-2.87979326579064 2.87979326579064"/>
                  <geom class="alpha5_visual" type="mesh" rgba="0.173 0.184 0.212 1" mesh="4_hand_visual_0"/>
                  <geom class="alpha5_visual" pos="0 -1.24077e-23 1.16573e-15" quat="1 0 0 0" type="mesh" rgba="0.729 0.749 0.776 1" mesh="4_hand_visual_1"/>
                  <geom class="alpha5_visual" pos="0 -1.65436e-24 2.35922e-16" quat="1 0 0 0" type="mesh" rgba="0.094 0.502 0.804 1" mesh="4_hand_visual_2"/>
                  <geom class="alpha5_collision" type="mesh" mesh="4_hand_collision_0"/>
                  <geom class="alpha5_collision" pos="-3.81165e-21 -1.10114e-20 3.60822e-16" quat="1 0 0 0" type="mesh" mesh="4_hand_collision_1"/>
                  <geom class="alpha5_collision" pos="-2.03288e-20 2.94903e-17 2.498e-16" quat="1 0 0 0" type="mesh" mesh="4_hand_collision_2"/>
                  <geom class="alpha5_collision" pos="-1.0842e-19 -3.81639e-17 3.46945e-16" quat="1 0 0 0" type="mesh" mesh="4_hand_collision_3"/>
                  <geom class="alpha5_collision" pos="-2.42861e-17 -3.25261e-19 3.33067e-16" quat="1 0 0 0" type="mesh" mesh="4_hand_collision_4"/>
                  <site name="tool" pos="0 0 -0.18" quat="0.5 0.5 0.5 -0.5" group="4"/>
                  <body name="push_rod">
                    <inertial pos="0 0 -0.126" quat="1 0 0 0" mass="0.002016140544" diaginertia="1.3291969e-07 1.3291969e-07 8.59193e-09"/>
                    <joint name="jaw" type="slide" range="0 0.022" axis="0 0 -1"/>
                    <geom class="alpha5_visual" type="mesh" rgba="0.729 0.749 0.776 1" mesh="5_push_rod_visual_0"/>
                    <geom class="alpha5_collision" type="mesh" mesh="5_push_rod_collision_0"/>
                  </body>
                  <body name="left_finger" pos="0.011 0 -0.146">
                    <inertial pos="0.001897034 0 -0.0229719111" quat="0.9987474103 3.8149e-10 0.05003609076 -4.53092e-09" mass="0.01089162856" diaginertia="4.12546684e-06 4.07731391e-06 5.2284933e-07"/>
                    <joint name="left_finger" armature="0.002" axis="0 -1 0"/>
                    <geom class="alpha5_visual" type="mesh" rgba="0.729 0.749 0.776 1" mesh="6_left_finger_visual_0"/>
                    <geom class="alpha5_collision" type="mesh" mesh="6_left_finger_collision_0"/>
                    <geom class="alpha5_collision" type="mesh" mesh="6_left_finger_collision_1"/>
                  </body>
                  <body name="right_finger" pos="-0.011 0 -0.146">
                    <inertial pos="-0.0018308991 0 -0.0221911721" quat="0.7063796534 -0.03205908994 -0.03205908994 0.7063796534" mass="0.009663012203" diaginertia="3.66702181e-06 3.52037874e-06 2.7405176e-07"/>
                    <joint name="right_finger" armature="0.002" axis="0 1 0"/>
                    <geom class="alpha5_visual" quat="1 0 0 0" type="mesh" rgba="0.729 0.749 0.776 1" mesh="7_right_finger_visual_0"/>
                    <geom class="alpha5_collision" quat="1 0 0 0" type="mesh" mesh="7_right_finger_collision_0"/>
                    <geom class="alpha5_collision" quat="1 0 0 0" type="mesh" mesh="7_right_finger_collision_1"/>
                  </body>
                </body>
              </body>
            </body>
          </body>
        </body>
      </body>
      <body name="trim_foam" pos="0.15995 -0.04994216206 0.1506390522">
        <inertial pos="0 0 0" mass="0.4255964097" diaginertia="0.001380667338 0.0006430505409 0.001683279357"/>
        <geom type="box" size="0.05773175359 0.09237080574 0.03463905215" rgba="0.98 0.78 0.12 1" contype="0" conaffinity="0" group="2"/>
        <geom type="box" size="0.05773175359 0.09237080574 0.03463905215" rgba="0.98 0.78 0.12 1" group="3"/>
      </body>
      <body name="trim_lead" pos="-0.15995 0.04994216206 -0.150301539">
        <inertial pos="0 0 0" mass="0.7505832451" diaginertia="0.0003070979069 0.0001430319018 0.0003744070371"/>
        <geom type="box" size="0.02050256498 0.03280410397 0.01230153899" rgba="0.45 0.47 0.5 1" contype="0" conaffinity="0" group="2"/>
        <geom type="box" size="0.02050256498 0.03280410397 0.01230153899" rgba="0.45 0.47 0.5 1" group="3"/>
      </body>
    </body>
    <site name="tether_anchor" pos="-15 0 0" group="4"/>
  </worldbody>
  <contact>
    <exclude body1="base" body2="turret"/>
    <exclude body1="left_finger" body2="right_finger"/>
  </contact>
  <equality>
    <joint joint1="left_finger" joint2="jaw" polycoef="0 31.81818182 0 0 0" solref="0.004" solimp="0.999 0.999"/>
    <joint joint1="right_finger" joint2="jaw" polycoef="0 31.81818182 0 0 0" solref="0.004" solimp="0.999 0.999"/>
  </equality>
  <keyframe>
    <key name="home" qpos="0.0 0.0 0.0 1.0 0.0 0.0 0.0 3.141592654 1.308996939 2.094395102 0.0 0.008 0.25454545456 0.25454545456"/>
  </keyframe>
</mujoco>
