// Stands in for libfranka's Robot::control. Like that, it differentiates the commands that it gets each millisecond, and
// throws if one is past a limit of the Panda. The limits are those that Franka Emika publishes.
#pragma once

#include <array>
#include <cmath>
#include <string>

#include "handles.hpp"

using Joints = std::array<double, 7>;
using State = std::array<double, 14>;  // Joint positions, then their velocities.

constexpr double PERIOD = 0.001;
constexpr Joints TORQUE = {87, 87, 87, 87, 12, 12, 12};
constexpr Joints TORQUE_RATE = {1000, 1000, 1000, 1000, 1000, 1000, 1000};
constexpr Joints SPEED = {2.175, 2.175, 2.175, 2.175, 2.61, 2.61, 2.61};
constexpr Joints ACCELERATION = {15, 7.5, 10, 12.5, 15, 20, 20};
constexpr Joints JERK = {7500, 3750, 5000, 6250, 7500, 10000, 10000};

inline void limit(const std::string& what, const Joints& values, const Joints& most) {
  for (size_t joint = 0; joint < values.size(); ++joint) {
    if (!(std::fabs(values[joint]) <= most[joint])) {
      throw std::runtime_error("joint " + std::to_string(joint + 1) + " is past its " + what + " limit, at " +
                               std::to_string(values[joint]));
    }
  }
}

// The rate from the last values to these, which then become the last.
inline Joints differentiate(const Joints& values, Joints& last) {
  Joints rates;
  for (size_t joint = 0; joint < values.size(); ++joint) rates[joint] = (values[joint] - last[joint]) / PERIOD;
  last = values;
  return rates;
}

// The callback gets the state and the milliseconds, and returns torques. The arm adds the gravity torque.
template <class Callback>
State control_torques(const char* simulator_file, State state, long milliseconds, Callback callback) {
  auto simulator = own(pilqr_scenario_free, pilqr_scenario_load, simulator_file);
  Joints last = {};
  for (long now = 0; now < milliseconds; ++now) {
    const Joints torques = callback(state, now);
    limit("torque", torques, TORQUE);
    limit("torque rate", differentiate(torques, last), TORQUE_RATE);
    check(pilqr_scenario_step(simulator.get(), state.data(), state.size(), torques.data(), torques.size(), state.data()));
  }
  return state;
}

// The callback gets the seconds, and returns positions. The arm is at rest before and after.
template <class Callback>
Joints control_positions(Joints position, double duration, Callback callback) {
  Joints speed = {}, acceleration = {};
  for (long now = 0; now < duration / PERIOD + 4; ++now) {
    const Joints new_speed = differentiate(callback(now * PERIOD), position);
    const Joints new_acceleration = differentiate(new_speed, speed);
    limit("speed", new_speed, SPEED);
    limit("acceleration", new_acceleration, ACCELERATION);
    limit("jerk", differentiate(new_acceleration, acceleration), JERK);
  }
  return position;
}
