<?xml version="1.0"?>
<!-- Franka Emika Panda: kinematics, limits, inertials and shape. NOTICE, beside this file, credits the figures. -->
<robot name="panda">
  <link name="panda_link0">
    <inertial>
      <origin xyz="-0.041018 -0.00014 0.049974"/>
      <mass value="0.629769"/>
      <inertia ixx="0.00315" ixy="8.2904e-07" ixz="0.00015" iyy="0.00388" iyz="8.2299e-06" izz="0.004285"/>
    </inertial>
    <collision><origin xyz="-0.0141 -0.0014 0.07"/><geometry><sphere radius="0.0941" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0953 0.0255 0.034"/><geometry><sphere radius="0.0573" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0924 -0.03 0.034"/><geometry><sphere radius="0.0578" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0009 0.0571 0.028"/><geometry><sphere radius="0.0486" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0113 -0.0511 0.034"/><geometry><sphere radius="0.0579" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0202 -0.0031 0.046"/><geometry><sphere radius="0.0693" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0564 0.066 0.016"/><geometry><sphere radius="0.0379" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.1313 -0.0103 0.016"/><geometry><sphere radius="0.0393" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0187 0.0031 0.1"/><geometry><sphere radius="0.0635" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0593 -0.0511 0.028"/><geometry><sphere radius="0.0521" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.1281 0.048 0.0114"/><geometry><sphere radius="0.0277" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.1104 -0.042 0.022"/><geometry><sphere radius="0.0454" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0339 -0.042 0.016"/><geometry><sphere radius="0.0394" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0307 0.024 0.028"/><geometry><sphere radius="0.051" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.1013 0.06 0.004"/><geometry><sphere radius="0.0258" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.1433 0.03 0.004"/><geometry><sphere radius="0.0206" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0067 -0.024 0.094"/><geometry><sphere radius="0.0616" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0053 0.006 0.082"/><geometry><sphere radius="0.0815" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0113 0.078 0.004"/><geometry><sphere radius="0.0264" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0072 -0.0894 0.0002"/><geometry><sphere radius="0.01" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0658 -0.0239 0.0042"/><geometry><sphere radius="0.0123" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.1053 -0.0058 0.0813"/><geometry><sphere radius="0.0096" slack="0.024"/></geometry></collision>
  </link>
  <link name="panda_link1">
    <inertial>
      <origin xyz="0.003875 0.002081 -0.04762"/>
      <mass value="4.970684"/>
      <inertia ixx="0.70337" ixy="-0.000139" ixz="0.006772" iyy="0.70661" iyz="0.019169" izz="0.009117"/>
    </inertial>
    <collision><origin xyz="0.0001 -0.0131 -0.1345"/><geometry><sphere radius="0.0786" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0001 -0.0325 -0.0625"/><geometry><sphere radius="0.0784" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0001 -0.0371 -0.0085"/><geometry><sphere radius="0.0764" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0045 0.0152 -0.1525"/><geometry><sphere radius="0.0633" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0001 -0.0791 -0.0085"/><geometry><sphere radius="0.0696" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0181 0.0049 -0.1585"/><geometry><sphere radius="0.0566" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0001 -0.0131 -0.1225"/><geometry><sphere radius="0.0789" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0526 -0.0068 -0.192"/><geometry><sphere radius="0.0228" slack="0.024"/></geometry></collision>
  </link>
  <link name="panda_link2">
    <inertial>
      <origin xyz="-0.003141 -0.02872 0.003495"/>
      <mass value="0.646926"/>
      <inertia ixx="0.007962" ixy="-0.003925" ixz="0.010254" iyy="0.02811" iyz="0.000704" izz="0.025995"/>
    </inertial>
    <collision><origin xyz="-0.0001 -0.002 0.0538"/><geometry><sphere radius="0.0781" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0001 -0.0588 0.0343"/><geometry><sphere radius="0.0781" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0001 -0.1368 0.0192"/><geometry><sphere radius="0.0772" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0001 -0.0094 0.0372"/><geometry><sphere radius="0.077" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0045 -0.146 -0.0048"/><geometry><sphere radius="0.0717" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0059 -0.0094 0.0792"/><geometry><sphere radius="0.0688" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0181 -0.1594 -0.0108"/><geometry><sphere radius="0.0572" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0001 -0.1054 0.0192"/><geometry><sphere radius="0.076" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0524 -0.1926 0.0136"/><geometry><sphere radius="0.0075" slack="0.024"/></geometry></collision>
  </link>
  <link name="panda_link3">
    <inertial>
      <origin xyz="0.027518 0.039252 -0.066502"/>
      <mass value="3.228604"/>
      <inertia ixx="0.037242" ixy="-0.004761" ixz="-0.011396" iyy="0.036155" iyz="-0.012805" izz="0.01083"/>
    </inertial>
    <collision><origin xyz="0.028 0.0161 -0.0613"/><geometry><sphere radius="0.0801" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0803 0.043 -0.0029"/><geometry><sphere radius="0.0771" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0051 -0.0019 -0.0749"/><geometry><sphere radius="0.0691" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0535 0.0281 -0.0269"/><geometry><sphere radius="0.0778" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0005 -0.0184 -0.0869"/><geometry><sphere radius="0.0564" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0125 0.0161 -0.0929"/><geometry><sphere radius="0.0518" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0347 -0.0425 -0.1199"/><geometry><sphere radius="0.0233" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0433 -0.0315 -0.121"/><geometry><sphere radius="0.0194" slack="0.024"/></geometry></collision>
  </link>
  <link name="panda_link4">
    <inertial>
      <origin xyz="-0.05317 0.104419 0.027454"/>
      <mass value="3.587895"/>
      <inertia ixx="0.025853" ixy="0.007796" ixz="-0.001332" iyy="0.019552" iyz="0.008641" izz="0.028323"/>
    </inertial>
    <collision><origin xyz="-0.0564 0.0644 0.0159"/><geometry><sphere radius="0.0798" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0038 0.0044 0.0428"/><geometry><sphere radius="0.0773" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0892 0.081 -0.0066"/><geometry><sphere radius="0.0661" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0352 0.0344 0.0279"/><geometry><sphere radius="0.0812" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.1012 0.1004 0.0219"/><geometry><sphere radius="0.046" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0592 0.1064 -0.0321"/><geometry><sphere radius="0.0358" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.1012 0.0284 -0.0261"/><geometry><sphere radius="0.0241" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0008 -0.0016 0.0459"/><geometry><sphere radius="0.0742" slack="0.024"/></geometry></collision>
  </link>
  <link name="panda_link5">
    <inertial>
      <origin xyz="-0.011953 0.041065 -0.038437"/>
      <mass value="1.225946"/>
      <inertia ixx="0.035549" ixy="-0.002117" ixz="-0.004037" iyy="0.029474" iyz="0.000229" izz="0.008627"/>
    </inertial>
    <collision><origin xyz="0 0.0643 -0.0042"/><geometry><sphere radius="0.0732" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0 0.0194 -0.1991"/><geometry><sphere radius="0.0777" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0 0.0434 -0.1091"/><geometry><sphere radius="0.0758" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0 0.0508 -0.0553"/><geometry><sphere radius="0.0745" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0 -0.0077 -0.2202"/><geometry><sphere radius="0.0644" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0 0.0314 -0.1482"/><geometry><sphere radius="0.0739" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.018 -0.0015 -0.2262"/><geometry><sphere radius="0.06" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.024 -0.0046 -0.2322"/><geometry><sphere radius="0.0521" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0 0.0405 -0.0522"/><geometry><sphere radius="0.0728" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0 0.0794 -0.0162"/><geometry><sphere radius="0.0702" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0 0.0614 -0.0042"/><geometry><sphere radius="0.0723" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0412 0.0372 -0.2551"/><geometry><sphere radius="0.0074" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0239 0.1079 -0.0882"/><geometry><sphere radius="0.0124" slack="0.024"/></geometry></collision>
  </link>
  <link name="panda_link6">
    <inertial>
      <origin xyz="0.060149 -0.014117 -0.010517"/>
      <mass value="1.666555"/>
      <inertia ixx="0.001964" ixy="0.000109" ixz="-0.001158" iyy="0.004354" iyz="0.000341" izz="0.005433"/>
    </inertial>
    <collision><origin xyz="0.0107 0.0003 0.015"/><geometry><sphere radius="0.0643" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0827 0.0271 0.0016"/><geometry><sphere radius="0.0651" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0812 -0.0089 0.0002"/><geometry><sphere radius="0.0656" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0361 0.0331 0.0002"/><geometry><sphere radius="0.0541" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0119 0.0031 0.0122"/><geometry><sphere radius="0.0577" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0421 -0.0089 0.0062"/><geometry><sphere radius="0.0629" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.1081 -0.0269 0.0002"/><geometry><sphere radius="0.0472" slack="0.024"/></geometry></collision>
  </link>
  <link name="panda_link7">
    <inertial>
      <origin xyz="0.010517 -0.004252 0.061597"/>
      <mass value="0.735522"/>
      <inertia ixx="0.012516" ixy="-0.000428" ixz="-0.001196" iyy="0.010027" iyz="-0.000741" izz="0.004815"/>
    </inertial>
    <collision><origin xyz="-0.0039 -0.0054 0.0794"/><geometry><sphere radius="0.0515" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0292 0.0277 0.0794"/><geometry><sphere radius="0.0484" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0486 0.0486 0.084"/><geometry><sphere radius="0.0383" slack="0.024"/></geometry></collision>
    <collision><origin xyz="-0.0114 0.0186 0.0734"/><geometry><sphere radius="0.0444" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0186 -0.0174 0.0734"/><geometry><sphere radius="0.0413" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0.0248 0.072 0.0909"/><geometry><sphere radius="0.0235" slack="0.024"/></geometry></collision>
  </link>
  <link name="panda_link8"/>
  <link name="panda_hand">
    <inertial>
      <origin xyz="-0.01 0 0.03"/>
      <mass value="0.73"/>
      <inertia ixx="0.001" ixy="0" ixz="0" iyy="0.0025" iyz="0" izz="0.0017"/>
    </inertial>
    <collision><origin xyz="0 -0.0258 0.02"/><geometry><sphere radius="0.0495" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0 0.0551 0.02"/><geometry><sphere radius="0.0497" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0 -0.0709 0.032"/><geometry><sphere radius="0.0405" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0 0.0162 0.026"/><geometry><sphere radius="0.0495" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0 0.0702 0.044"/><geometry><sphere radius="0.0448" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0 -0.0678 -0.004"/><geometry><sphere radius="0.0381" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0 -0.0318 0.032"/><geometry><sphere radius="0.0476" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0 -0.0858 0.032"/><geometry><sphere radius="0.0392" slack="0.024"/></geometry></collision>
    <collision><origin xyz="0 -0.0138 -0.016"/><geometry><sphere radius="0.0279" slack="0.024"/></geometry></collision>
  </link>
  <link name="panda_hand_tcp"/>
  <link name="panda_leftfinger">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.015"/>
      <inertia ixx="2.375e-06" ixy="0" ixz="0" iyy="2.375e-06" iyz="0" izz="7.5e-07"/>
    </inertial>
    <collision><origin xyz="0.0008 0.0179 0.0131"/><geometry><sphere radius="0.0202" slack="0.012"/></geometry></collision>
    <collision><origin xyz="0 0.0066 0.0434"/><geometry><sphere radius="0.0186" slack="0.012"/></geometry></collision>
    <collision><origin xyz="-0.0008 0.0024 0.0007"/><geometry><sphere radius="0.0124" slack="0.012"/></geometry></collision>
    <collision><origin xyz="0 0.0194 0.0242"/><geometry><sphere radius="0.0153" slack="0.012"/></geometry></collision>
    <collision><origin xyz="0.0096 0.0062 0.0019"/><geometry><sphere radius="0.0056" slack="0.012"/></geometry></collision>
  </link>
  <link name="panda_rightfinger">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.015"/>
      <inertia ixx="2.375e-06" ixy="0" ixz="0" iyy="2.375e-06" iyz="0" izz="7.5e-07"/>
    </inertial>
    <collision><origin xyz="-0.0008 -0.0179 0.0131"/><geometry><sphere radius="0.0202" slack="0.012"/></geometry></collision>
    <collision><origin xyz="0 -0.009 0.0419"/><geometry><sphere radius="0.0187" slack="0.012"/></geometry></collision>
    <collision><origin xyz="0.0008 -0.0024 0.0007"/><geometry><sphere radius="0.0124" slack="0.012"/></geometry></collision>
    <collision><origin xyz="0 -0.0194 0.0146"/><geometry><sphere radius="0.0195" slack="0.012"/></geometry></collision>
    <collision><origin xyz="-0.0096 -0.0062 0.0019"/><geometry><sphere radius="0.0056" slack="0.012"/></geometry></collision>
  </link>

  <joint name="panda_joint1" type="revolute">
    <parent link="panda_link0"/>
    <child link="panda_link1"/>
    <origin xyz="0 0 0.333" rpy="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.8973" upper="2.8973" velocity="2.175" effort="87"/>
    <dynamics damping="0.003"/>
  </joint>
  <joint name="panda_joint2" type="revolute">
    <parent link="panda_link1"/>
    <child link="panda_link2"/>
    <origin xyz="0 0 0" rpy="-1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-1.7628" upper="1.7628" velocity="2.175" effort="87"/>
    <dynamics damping="0.003"/>
  </joint>
  <joint name="panda_joint3" type="revolute">
    <parent link="panda_link2"/>
    <child link="panda_link3"/>
    <origin xyz="0 -0.316 0" rpy="1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.8973" upper="2.8973" velocity="2.175" effort="87"/>
    <dynamics damping="0.003"/>
  </joint>
  <joint name="panda_joint4" type="revolute">
    <parent link="panda_link3"/>
    <child link="panda_link4"/>
    <origin xyz="0.0825 0 0" rpy="1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.0718" upper="-0.0698" velocity="2.175" effort="87"/>
    <dynamics damping="0.003"/>
  </joint>
  <joint name="panda_joint5" type="revolute">
    <parent link="panda_link4"/>
    <child link="panda_link5"/>
    <origin xyz="-0.0825 0.384 0" rpy="-1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.8973" upper="2.8973" velocity="2.61" effort="12"/>
    <dynamics damping="0.003"/>
  </joint>
  <joint name="panda_joint6" type="revolute">
    <parent link="panda_link5"/>
    <child link="panda_link6"/>
    <origin xyz="0 0 0" rpy="1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.0175" upper="3.7525" velocity="2.61" effort="12"/>
    <dynamics damping="0.003"/>
  </joint>
  <joint name="panda_joint7" type="revolute">
    <parent link="panda_link6"/>
    <child link="panda_link7"/>
    <origin xyz="0.088 0 0" rpy="1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.8973" upper="2.8973" velocity="2.61" effort="12"/>
    <dynamics damping="0.003"/>
  </joint>
  <joint name="panda_joint8" type="fixed">
    <parent link="panda_link7"/>
    <child link="panda_link8"/>
    <origin xyz="0 0 0.107" rpy="0 0 0"/>
  </joint>
  <joint name="panda_hand_joint" type="fixed">
    <parent link="panda_link8"/>
    <child link="panda_hand"/>
    <origin xyz="0 0 0" rpy="0 0 -0.7853981633974483"/>
  </joint>
  <joint name="panda_hand_tcp_joint" type="fixed">
    <parent link="panda_hand"/>
    <child link="panda_hand_tcp"/>
    <origin xyz="0 0 0.1034" rpy="0 0 0"/>
  </joint>
  <joint name="panda_finger_joint1" type="prismatic">
    <parent link="panda_hand"/>
    <child link="panda_leftfinger"/>
    <origin xyz="0 0 0.0584" rpy="0 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="0" upper="0.04" velocity="0.2" effort="100"/>
    <dynamics damping="0.3"/>
  </joint>
  <joint name="panda_finger_joint2" type="prismatic">
    <parent link="panda_hand"/>
    <child link="panda_rightfinger"/>
    <origin xyz="0 0 0.0584" rpy="0 0 0"/>
    <axis xyz="0 -1 0"/>
    <limit lower="0" upper="0.04" velocity="0.2" effort="100"/>
    <dynamics damping="0.3"/>
    <mimic joint="panda_finger_joint1"/>
  </joint>
</robot>
