<?xml version="1.0"?>
<!-- A quadruped with the kinematics and inertials of Solo12. NOTICE, beside this file, credits the figures. -->
<robot name="quadruped">
  <link name="base_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="1.16115091"/>
      <inertia ixx="0.00578574" ixy="0" ixz="0" iyy="0.01938108" iyz="0" izz="0.02476124"/>
    </inertial>
  </link>
  <joint name="FL_HAA" type="revolute">
    <parent link="base_link"/>
    <child link="FL_SHOULDER"/>
    <origin xyz="0.1946 0.0875 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-10" upper="10" effort="2.7" velocity="1000"/>
  </joint>
  <link name="FL_SHOULDER">
    <inertial>
      <origin xyz="-0.078707 0.01 0"/>
      <mass value="0.14853845"/>
      <inertia ixx="3.024e-05" ixy="4.671e-05" ixz="0" iyy="0.00041193" iyz="0" izz="0.00041107"/>
    </inertial>
  </link>
  <joint name="FL_HFE" type="revolute">
    <parent link="FL_SHOULDER"/>
    <child link="FL_UPPER_LEG"/>
    <origin xyz="0 0.014 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-10" upper="10" effort="2.7" velocity="1000"/>
  </joint>
  <link name="FL_UPPER_LEG">
    <inertial>
      <origin xyz="1.377e-05 0.01935853 -0.078707"/>
      <mass value="0.14853845"/>
      <inertia ixx="0.00041107" ixy="0" ixz="0" iyy="0.00041193" iyz="4.671e-05" izz="3.024e-05"/>
    </inertial>
  </link>
  <joint name="FL_KFE" type="revolute">
    <parent link="FL_UPPER_LEG"/>
    <child link="FL_LOWER_LEG"/>
    <origin xyz="0 0.03745 -0.16"/>
    <axis xyz="0 1 0"/>
    <limit lower="-10" upper="10" effort="2.7" velocity="1000"/>
  </joint>
  <link name="FL_LOWER_LEG">
    <inertial>
      <origin xyz="0 0.00787644 -0.08928215"/>
      <mass value="0.03070001"/>
      <inertia ixx="0.00012024" ixy="0" ixz="0" iyy="0.00012029" iyz="3.05e-06" izz="2.16e-06"/>
    </inertial>
  </link>
  <joint name="FL_ANKLE" type="fixed">
    <parent link="FL_LOWER_LEG"/>
    <child link="FL_FOOT"/>
    <origin xyz="0 0.008 -0.16"/>
  </joint>
  <link name="FL_FOOT">
    <inertial>
      <origin xyz="0 0 0.00035767"/>
      <mass value="0.00693606"/>
      <inertia ixx="5.7e-07" ixy="0" ixz="0" iyy="8.4e-07" iyz="0" izz="5.3e-07"/>
    </inertial>
    <collision><geometry><sphere radius="0.016"/></geometry></collision>
  </link>
  <joint name="FR_HAA" type="revolute">
    <parent link="base_link"/>
    <child link="FR_SHOULDER"/>
    <origin xyz="0.1946 -0.0875 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-10" upper="10" effort="2.7" velocity="1000"/>
  </joint>
  <link name="FR_SHOULDER">
    <inertial>
      <origin xyz="-0.078707 -0.01 0"/>
      <mass value="0.14853845"/>
      <inertia ixx="3.024e-05" ixy="-4.671e-05" ixz="0" iyy="0.00041193" iyz="0" izz="0.00041107"/>
    </inertial>
  </link>
  <joint name="FR_HFE" type="revolute">
    <parent link="FR_SHOULDER"/>
    <child link="FR_UPPER_LEG"/>
    <origin xyz="0 -0.014 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-10" upper="10" effort="2.7" velocity="1000"/>
  </joint>
  <link name="FR_UPPER_LEG">
    <inertial>
      <origin xyz="-1.377e-05 -0.01935853 -0.078707"/>
      <mass value="0.14853845"/>
      <inertia ixx="0.00041107" ixy="0" ixz="0" iyy="0.00041193" iyz="-4.671e-05" izz="3.024e-05"/>
    </inertial>
  </link>
  <joint name="FR_KFE" type="revolute">
    <parent link="FR_UPPER_LEG"/>
    <child link="FR_LOWER_LEG"/>
    <origin xyz="0 -0.03745 -0.16"/>
    <axis xyz="0 1 0"/>
    <limit lower="-10" upper="10" effort="2.7" velocity="1000"/>
  </joint>
  <link name="FR_LOWER_LEG">
    <inertial>
      <origin xyz="0 -0.00787644 -0.08928215"/>
      <mass value="0.03070001"/>
      <inertia ixx="0.00012024" ixy="0" ixz="0" iyy="0.00012029" iyz="-3.05e-06" izz="2.16e-06"/>
    </inertial>
  </link>
  <joint name="FR_ANKLE" type="fixed">
    <parent link="FR_LOWER_LEG"/>
    <child link="FR_FOOT"/>
    <origin xyz="0 -0.008 -0.16"/>
  </joint>
  <link name="FR_FOOT">
    <inertial>
      <origin xyz="0 0 0.00035767"/>
      <mass value="0.00693606"/>
      <inertia ixx="5.7e-07" ixy="0" ixz="0" iyy="8.4e-07" iyz="0" izz="5.3e-07"/>
    </inertial>
    <collision><geometry><sphere radius="0.016"/></geometry></collision>
  </link>
  <joint name="HL_HAA" type="revolute">
    <parent link="base_link"/>
    <child link="HL_SHOULDER"/>
    <origin xyz="-0.1946 0.0875 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-10" upper="10" effort="2.7" velocity="1000"/>
  </joint>
  <link name="HL_SHOULDER">
    <inertial>
      <origin xyz="0.078707 0.01 0"/>
      <mass value="0.14853845"/>
      <inertia ixx="3.024e-05" ixy="4.671e-05" ixz="0" iyy="0.00041193" iyz="0" izz="0.00041107"/>
    </inertial>
  </link>
  <joint name="HL_HFE" type="revolute">
    <parent link="HL_SHOULDER"/>
    <child link="HL_UPPER_LEG"/>
    <origin xyz="0 0.014 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-10" upper="10" effort="2.7" velocity="1000"/>
  </joint>
  <link name="HL_UPPER_LEG">
    <inertial>
      <origin xyz="1.377e-05 0.01935853 -0.078707"/>
      <mass value="0.14853845"/>
      <inertia ixx="0.00041107" ixy="0" ixz="0" iyy="0.00041193" iyz="4.671e-05" izz="3.024e-05"/>
    </inertial>
  </link>
  <joint name="HL_KFE" type="revolute">
    <parent link="HL_UPPER_LEG"/>
    <child link="HL_LOWER_LEG"/>
    <origin xyz="0 0.03745 -0.16"/>
    <axis xyz="0 1 0"/>
    <limit lower="-10" upper="10" effort="2.7" velocity="1000"/>
  </joint>
  <link name="HL_LOWER_LEG">
    <inertial>
      <origin xyz="0 0.00787644 -0.08928215"/>
      <mass value="0.03070001"/>
      <inertia ixx="0.00012024" ixy="0" ixz="0" iyy="0.00012029" iyz="3.05e-06" izz="2.16e-06"/>
    </inertial>
  </link>
  <joint name="HL_ANKLE" type="fixed">
    <parent link="HL_LOWER_LEG"/>
    <child link="HL_FOOT"/>
    <origin xyz="0 0.008 -0.16"/>
  </joint>
  <link name="HL_FOOT">
    <inertial>
      <origin xyz="0 0 0.00035767"/>
      <mass value="0.00693606"/>
      <inertia ixx="5.7e-07" ixy="0" ixz="0" iyy="8.4e-07" iyz="0" izz="5.3e-07"/>
    </inertial>
    <collision><geometry><sphere radius="0.016"/></geometry></collision>
  </link>
  <joint name="HR_HAA" type="revolute">
    <parent link="base_link"/>
    <child link="HR_SHOULDER"/>
    <origin xyz="-0.1946 -0.0875 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-10" upper="10" effort="2.7" velocity="1000"/>
  </joint>
  <link name="HR_SHOULDER">
    <inertial>
      <origin xyz="0.078707 -0.01 0"/>
      <mass value="0.14853845"/>
      <inertia ixx="3.024e-05" ixy="-4.671e-05" ixz="0" iyy="0.00041193" iyz="0" izz="0.00041107"/>
    </inertial>
  </link>
  <joint name="HR_HFE" type="revolute">
    <parent link="HR_SHOULDER"/>
    <child link="HR_UPPER_LEG"/>
    <origin xyz="0 -0.014 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-10" upper="10" effort="2.7" velocity="1000"/>
  </joint>
  <link name="HR_UPPER_LEG">
    <inertial>
      <origin xyz="-1.377e-05 -0.01935853 -0.078707"/>
      <mass value="0.14853845"/>
      <inertia ixx="0.00041107" ixy="0" ixz="0" iyy="0.00041193" iyz="-4.671e-05" izz="3.024e-05"/>
    </inertial>
  </link>
  <joint name="HR_KFE" type="revolute">
    <parent link="HR_UPPER_LEG"/>
    <child link="HR_LOWER_LEG"/>
    <origin xyz="0 -0.03745 -0.16"/>
    <axis xyz="0 1 0"/>
    <limit lower="-10" upper="10" effort="2.7" velocity="1000"/>
  </joint>
  <link name="HR_LOWER_LEG">
    <inertial>
      <origin xyz="0 -0.00787644 -0.08928215"/>
      <mass value="0.03070001"/>
      <inertia ixx="0.00012024" ixy="0" ixz="0" iyy="0.00012029" iyz="-3.05e-06" izz="2.16e-06"/>
    </inertial>
  </link>
  <joint name="HR_ANKLE" type="fixed">
    <parent link="HR_LOWER_LEG"/>
    <child link="HR_FOOT"/>
    <origin xyz="0 -0.008 -0.16"/>
  </joint>
  <link name="HR_FOOT">
    <inertial>
      <origin xyz="0 0 0.00035767"/>
      <mass value="0.00693606"/>
      <inertia ixx="5.7e-07" ixy="0" ixz="0" iyy="8.4e-07" iyz="0" izz="5.3e-07"/>
    </inertial>
    <collision><geometry><sphere radius="0.016"/></geometry></collision>
  </link>
</robot>
