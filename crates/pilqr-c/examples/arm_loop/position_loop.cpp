// The shortest motion round an obstacle, sent as positions at 1 kHz.

#include <algorithm>
#include <cstdio>

#include "mock_driver.hpp"

const char* CELL = R"(
[robot]
model = "panda"
control = "jerk"

[limits]
acceleration = [15, 7.5, 10, 12.5, 15, 20, 20]
jerk = [7500, 3750, 5000, 6250, 7500, 10000, 10000]

[[obstacle]]
radius = 0.08
position = [0.45, 0.25, 0.35]
)";

int main() try {
  const Joints start = {0, 0, 0, -2, 0, 2, 0.8};
  std::array<double, 21> state = {};  // The positions, velocities and accelerations.
  std::copy(start.begin(), start.end(), state.begin());
  const double position[3] = {0.1, 0.5, 0.3}, pointing_down[4] = {1, 0, 0, 0}, descent[3] = {0, 0, -0.08};

  PilqrRequest request = {};  // With no duration, it is the shortest.
  request.start = state.data();
  request.state_len = state.size();
  request.goal_position = position;
  request.goal_orientation = pointing_down;
  PilqrManner manner = {};
  manner.approach = descent;

  auto planner = own(pilqr_planner_free, pilqr_planner_new, CELL);
  auto plan = own(pilqr_plan_free, [&](PilqrPlan** plan) {
    return pilqr_planner_plan_motion(planner.get(), &request, &manner, plan, nullptr);
  });
  auto motion = own(pilqr_motion_free, pilqr_motion_new, plan.get());
  double duration;
  check(pilqr_motion_duration(motion.get(), &duration));

  control_positions(start, duration, [&](double time) {
    Joints positions;
    check(pilqr_motion_sample(motion.get(), time, positions.data(), nullptr, nullptr, positions.size()));
    return positions;
  });
  std::printf("The driver accepted a motion of %.2f s\n", duration);
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
