// A 1 kHz torque loop in the shape of a real arm's callback: a tick every 20 ms, and feedback in between.
//
//     arm_loop reach.toml simulator.toml

#include <cmath>
#include <cstdio>

#include "mock_driver.hpp"

int main(int count, char** arguments) try {
  if (count != 3) throw std::runtime_error("usage: arm_loop reach.toml simulator.toml");

  // Set-up: all allocation happens here. Plan from where the arm really is.
  const State start = {0.3, 0.05, 0.3, -1.6, 0.2, 1.7, 0.0};
  auto scenario = own(pilqr_scenario_free, pilqr_scenario_load, arguments[1]);
  auto plan = own(pilqr_plan_free, pilqr_plan_solve_from, scenario.get(), 0, start.data(), start.size());
  auto tracker = own(pilqr_tracker_free, pilqr_tracker_new, plan.get(), "value");
  PilqrSizes sizes;
  check(pilqr_scenario_sizes(scenario.get(), &sizes));
  const long period = std::lround(sizes.dt * 1000);

  long last_tick = -1, blind_ticks = 0;
  auto callback = [&](const State& measured, long now) {
    Joints torques;
    // The time decides the tick, so a lost packet does no harm.
    const long tick = now / period;
    if (tick != last_tick) {
      PilqrTickInfo info;
      check(pilqr_tracker_tick(tracker.get(), tick, measured.data(), measured.size(), torques.data(), torques.size(), &info));
      // The tracker deals with the other alarms itself. Blind, it cannot: an exception here makes the driver stop the arm.
      blind_ticks = info.alarm == PILQR_ALARM_SENSOR ? blind_ticks + 1 : 0;
      if (blind_ticks * sizes.dt > 0.25) throw std::runtime_error("the measurements cannot be believed");
      last_tick = tick;
    } else {
      const double elapsed = 0.001 * (now % period);
      check(pilqr_tracker_feedback(tracker.get(), elapsed, measured.data(), measured.size(), torques.data(), torques.size()));
    }
    return torques;
  };
  const State end = control_torques(arguments[2], start, 4000, callback);

  State planned;
  check(pilqr_plan_state(plan.get(), sizes.horizon, planned.data(), planned.size()));
  double miss = 0;
  for (size_t joint = 0; joint < 7; ++joint) miss = std::fmax(miss, std::fabs(end[joint] - planned[joint]));
  std::printf("Holding within %.4f rad of the plan's end\n", miss);
  return miss < 0.01 ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
