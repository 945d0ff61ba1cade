<mujoco model="spoke">
  <!-- Written by cad.py. The rope lies in the plane z = 0. -->
  <compiler angle="radian" inertiafromgeom="false"/>
  <default>
    <default class="visual">
      <geom type="capsule" contype="0" conaffinity="0" group="2" rgba="0.8 0.82 0.85 1"/>
      <default class="ring"><geom rgba="0.2 0.22 0.25 1"/></default>
      <default class="cleat"><geom rgba="0.95 0.8 0.15 1"/></default>
      <default class="drive"><geom type="cylinder" rgba="0.15 0.35 0.75 1"/></default>
    </default>
    <default class="collision"><geom type="capsule" group="3"/></default>
  </default>
  <worldbody>
    <body name="rings">
      <geom class="ring" fromto="1.9874299 -0.30037065 -0.06 2.0040314 -0.15478411 -0.06" size="0.018"/>
      <geom class="ring" fromto="2.0040314 -0.15478411 -0.06 2.0099826 -0.0083749758 -0.06" size="0.018"/>
      <geom class="ring" fromto="2.0099826 -0.0083749758 -0.06 2.0052517 0.13807867 -0.06" size="0.018"/>
      <geom class="ring" fromto="2.0052517 0.13807867 -0.06 1.9898639 0.28379849 -0.06" size="0.018"/>
      <geom class="ring" fromto="1.9898639 0.28379849 -0.06 1.9639011 0.42801008 -0.06" size="0.018"/>
      <geom class="ring" fromto="1.9639011 0.42801008 -0.06 1.9275011 0.56994701 -0.06" size="0.018"/>
      <geom class="ring" fromto="1.9275011 0.56994701 -0.06 1.8808574 0.70885496 -0.06" size="0.018"/>
      <geom class="ring" fromto="1.8808574 0.70885496 -0.06 1.824218 0.84399572 -0.06" size="0.018"/>
      <geom class="ring" fromto="1.824218 0.84399572 -0.06 1.7578838 0.97465107 -0.06" size="0.018"/>
      <geom class="ring" fromto="1.7578838 0.97465107 -0.06 1.6822073 1.1001267 -0.06" size="0.018"/>
      <geom class="ring" fromto="1.6822073 1.1001267 -0.06 1.5975907 1.2197556 -0.06" size="0.018"/>
      <geom class="ring" fromto="1.5975907 1.2197556 -0.06 1.5044838 1.3329022 -0.06" size="0.018"/>
      <geom class="ring" fromto="1.5044838 1.3329022 -0.06 1.4033814 1.4389652 -0.06" size="0.018"/>
      <geom class="ring" fromto="1.4033814 1.4389652 -0.06 1.2948207 1.5373807 -0.06" size="0.018"/>
      <geom class="ring" fromto="1.2948207 1.5373807 -0.06 1.1793786 1.6276259 -0.06" size="0.018"/>
      <geom class="ring" fromto="1.1793786 1.6276259 -0.06 1.0576688 1.7092211 -0.06" size="0.018"/>
      <geom class="ring" fromto="1.0576688 1.7092211 -0.06 0.93033806 1.7817326 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.93033806 1.7817326 -0.06 0.79806301 1.8447752 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.79806301 1.8447752 -0.06 0.66154668 1.8980137 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.66154668 1.8980137 -0.06 0.52151456 1.9411653 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.52151456 1.9411653 -0.06 0.37871087 1.9740005 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.37871087 1.9740005 -0.06 0.23389452 1.996345 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.23389452 1.996345 -0.06 0.087835138 2.0080799 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.087835138 2.0080799 -0.06 -0.05869104 2.0091429 -0.06" size="0.018"/>
      <geom class="collision" fromto="2.0093598 0.050727613 0 1.9996837 0.20338433 0" size="0.002"/>
      <geom class="cleat" fromto="2.009142 0.058724642 0 2.0004773 0.1954238 0" size="0.01"/>
      <geom class="cleat" fromto="2.0048096 0.12707422 0 2.0048096 0.12707422 -0.06" size="0.01"/>
      <geom class="collision" fromto="1.9760558 0.36783628 0 1.9423613 0.51704211 0" size="0.002"/>
      <geom class="cleat" fromto="1.9745761 0.37569824 0 1.9444038 0.50930725 0" size="0.01"/>
      <geom class="cleat" fromto="1.95949 0.44250275 0 1.95949 0.44250275 -0.06" size="0.01"/>
      <geom class="collision" fromto="1.8930254 0.67568853 0 1.8361604 0.8176888 0" size="0.002"/>
      <geom class="cleat" fromto="1.8903211 0.68321759 0 1.8394003 0.81037424 0" size="0.01"/>
      <geom class="cleat" fromto="1.8648607 0.74679591 0 1.8648607 0.74679591 -0.06" size="0.01"/>
      <geom class="collision" fromto="1.7623579 0.96653742 0 1.6837535 1.0977588 0" size="0.002"/>
      <geom class="cleat" fromto="1.758497 0.97354411 0 1.6881093 1.0910486 0" size="0.01"/>
      <geom class="cleat" fromto="1.7233032 1.0322963 0 1.7233032 1.0322963 -0.06" size="0.01"/>
      <geom class="collision" fromto="1.5873416 1.2330639 0 1.4889757 1.3502042 0" size="0.002"/>
      <geom class="cleat" fromto="1.5824213 1.2393719 0 1.4943379 1.3442672 0" size="0.01"/>
      <geom class="cleat" fromto="1.5383796 1.2918196 0 1.5383796 1.2918196 -0.06" size="0.01"/>
      <geom class="collision" fromto="1.3723807 1.4685609 0 1.2567286 1.5686724 0" size="0.002"/>
      <geom class="cleat" fromto="1.3665248 1.4740115 0 1.2629622 1.5636581 0" size="0.01"/>
      <geom class="cleat" fromto="1.3147435 1.5188348 0 1.3147435 1.5188348 -0.06" size="0.01"/>
      <geom class="collision" fromto="1.1228845 1.6671024 0 0.99285665 1.7476658 0" size="0.002"/>
      <geom class="cleat" fromto="1.1162404 1.6715584 0 0.99980465 1.7437003 0" size="0.01"/>
      <geom class="cleat" fromto="1.0580225 1.7076293 0 1.0580225 1.7076293 -0.06" size="0.01"/>
      <geom class="collision" fromto="0.84513148 1.8236921 0 0.70399992 1.88268 0" size="0.002"/>
      <geom class="cleat" fromto="0.83786633 1.8270413 0 0.71148758 1.8798631 0" size="0.01"/>
      <geom class="cleat" fromto="0.77467695 1.8534522 0 0.77467695 1.8534522 -0.06" size="0.01"/>
      <geom class="ring" fromto="0.492668 0.16321533 -0.06 0.47946829 0.19867351 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.47946829 0.19867351 -0.06 0.46372045 0.23307584 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.46372045 0.23307584 -0.06 0.44550817 0.2662395 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.44550817 0.2662395 -0.06 0.42492825 0.29798823 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.42492825 0.29798823 -0.06 0.40209005 0.3281533 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.40209005 0.3281533 -0.06 0.37711495 0.35657441 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.37711495 0.35657441 -0.06 0.35013568 0.38310051 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.35013568 0.38310051 -0.06 0.32129562 0.40759063 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.32129562 0.40759063 -0.06 0.29074804 0.42991461 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.29074804 0.42991461 -0.06 0.25865529 0.44995382 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.25865529 0.44995382 -0.06 0.22518791 0.46760176 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.22518791 0.46760176 -0.06 0.19052377 0.48276463 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.19052377 0.48276463 -0.06 0.1548471 0.49536186 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.1548471 0.49536186 -0.06 0.1183475 0.5053265 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.1183475 0.5053265 -0.06 0.081218941 0.51260558 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.081218941 0.51260558 -0.06 0.043658745 0.51716043 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.043658745 0.51716043 -0.06 0.0058665253 0.51896684 -0.06" size="0.018"/>
      <geom class="ring" fromto="0.0058665253 0.51896684 -0.06 -0.031956872 0.51801521 -0.06" size="0.018"/>
      <geom class="ring" fromto="-0.031956872 0.51801521 -0.06 -0.069610435 0.51431059 -0.06" size="0.018"/>
      <geom class="ring" fromto="-0.069610435 0.51431059 -0.06 -0.10689405 0.50787268 -0.06" size="0.018"/>
      <geom class="ring" fromto="-0.10689405 0.50787268 -0.06 -0.14360959 0.49873569 -0.06" size="0.018"/>
      <geom class="ring" fromto="-0.14360959 0.49873569 -0.06 -0.17956191 0.48694817 -0.06" size="0.018"/>
      <geom class="ring" fromto="-0.17956191 0.48694817 -0.06 -0.21455995 0.47257277 -0.06" size="0.018"/>
      <geom class="ring" fromto="-0.21455995 0.47257277 -0.06 -0.24841772 0.4556859 -0.06" size="0.018"/>
      <geom class="collision" fromto="0.44009461 0.27509586 0 0.40791 0.32089007 0" size="0.002"/>
      <geom class="cleat" fromto="0.4358021 0.28184665 0 0.41280762 0.31456457 0" size="0.01"/>
      <geom class="cleat" fromto="0.42430486 0.29820561 0 0.42430486 0.29820561 -0.06" size="0.01"/>
      <geom class="collision" fromto="0.39105538 0.34122821 0 0.35203413 0.38135675 0" size="0.002"/>
      <geom class="cleat" fromto="0.38574935 0.34721526 0 0.35787041 0.37588532 0" size="0.01"/>
      <geom class="cleat" fromto="0.37180988 0.36155029 0 0.37180988 0.36155029 -0.06" size="0.01"/>
      <geom class="collision" fromto="0.33217544 0.39877371 0 0.2872995 0.43222679 0" size="0.002"/>
      <geom class="cleat" fromto="0.32598943 0.40384637 0 0.29392756 0.42774711 0" size="0.01"/>
      <geom class="cleat" fromto="0.30995849 0.41579674 0 0.30995849 0.41579674 -0.06" size="0.01"/>
      <geom class="collision" fromto="0.26493648 0.44628428 0 0.21533513 0.47222006 0" size="0.002"/>
      <geom class="cleat" fromto="0.25802614 0.4503149 0 0.22258818 0.46884486 0" size="0.01"/>
      <geom class="cleat" fromto="0.24030716 0.45957988 0 0.24030716 0.45957988 -0.06" size="0.01"/>
      <geom class="collision" fromto="0.19103052 0.48256434 0 0.13795196 0.50033015 0" size="0.002"/>
      <geom class="cleat" fromto="0.18356975 0.48545149 0 0.14564748 0.49814437 0" size="0.01"/>
      <geom class="cleat" fromto="0.16460862 0.49179793 0 0.16460862 0.49179793 -0.06" size="0.01"/>
      <geom class="collision" fromto="0.11231738 0.5067009 0 0.057097293 0.51584969 0" size="0.002"/>
      <geom class="cleat" fromto="0.10449393 0.50837193 0 0.065041635 0.51490833 0" size="0.01"/>
      <geom class="cleat" fromto="0.084767783 0.51164013 0 0.084767783 0.51164013 -0.06" size="0.01"/>
      <geom class="collision" fromto="0.030777832 0.5180866 0 -0.025194194 0.51838813 0" size="0.002"/>
      <geom class="cleat" fromto="0.022788571 0.51849945 0 -0.017200949 0.51871488 0" size="0.01"/>
      <geom class="cleat" fromto="0.0027938111 0.51860717 0 0.0027938111 0.51860717 -0.06" size="0.01"/>
      <body name="rail">
        <joint name="ring" axis="0 0 1" range="-0.01 1.492"/>
        <inertial pos="1.2363726 0.11750299 0.12" mass="4.0"
                  diaginertia="0.08499999999999999 0.85 0.85"/>
        <geom class="visual" fromto="0.3984823 0.24476661 0.12 2.0792063 -0.01051145 0.12" size="0.02"/>
        <geom class="collision" fromto="0.3984823 0.24476661 0.12 2.0792063 -0.01051145 0.12" size="0.02"/>
        <geom class="drive" fromto="2.0792063 -0.01051145 -0.06 2.0792063 -0.01051145 0.16" size="0.025"/>
        <geom class="visual" fromto="0.3984823 0.24476661 -0.06 0.3984823 0.24476661 0.12" size="0.012"/>
        <body name="gantry" pos="0.43802874 0.23876007 0">
          <joint name="gantry" type="slide" axis="0.9886611670 -0.1501635670 0"
                 range="-0.015 1.63"/>
          <inertial pos="0 0 0.1" mass="2.0" diaginertia="0.01 0.01 0.01"/>
          <geom class="drive" fromto="0 0 0.08 0 0 0.19" size="0.04"/>
          <geom class="visual" fromto="0 0 -0.01 0 0 0.1" size="0.004"/>
          <geom class="collision" fromto="0 0 -0.01 0 0 0.1" size="0.004"/>
          <geom class="collision" fromto="0 0 0.12 0 0 0.15" size="0.04"/>
          <site name="tool" group="4"/>
          <body name="clamp" pos="0 0 0.05">
            <joint name="clamp" type="slide" axis="1 0 0" range="0 0.01"/>
            <inertial pos="0 0 0" mass="0.05" diaginertia="1e-5 1e-5 1e-5"/>
            <geom class="cleat" fromto="-0.025 0 0 -0.015 0 0" size="0.008"/>
            <geom class="collision" fromto="-0.025 0 0 -0.015 0 0" size="0.008"/>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <keyframe><key name="home" qpos="0.2 0.5 0"/></keyframe>
</mujoco>
