#include <pilqr.h>
#include <stdio.h>

int main(void) {
  PilqrScenario *scenario = NULL;
  PilqrPlan *plan = NULL;
  PilqrTracker *tracker = NULL;
  double state[14], torque[7];

  PilqrStatus status = pilqr_scenario_bundled("panda-torque", &scenario);  // or pilqr_scenario_load
  if (!status) status = pilqr_plan_solve(scenario, &plan);                 // or pilqr_plan_load
  if (!status) status = pilqr_tracker_new(plan, "value", &tracker);
  if (!status) status = pilqr_plan_state(plan, 0, state, 14);
  for (size_t tick = 0; tick < 200 && !status; tick++) {
    status = pilqr_tracker_tick(tracker, tick, state, 14, torque, 7, NULL);
    if (!status) status = pilqr_scenario_step(scenario, state, 14, torque, 7, state);  // your robot goes here
  }
  if (status) fprintf(stderr, "%s\n", pilqr_last_error());

  pilqr_tracker_free(tracker);
  pilqr_plan_free(plan);
  pilqr_scenario_free(scenario);
  return status;
}
