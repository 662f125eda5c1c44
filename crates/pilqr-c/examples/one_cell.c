// One planner, twenty goals: a Panda visits both sides of a screen, while a cart comes, moves and goes. It reads no file.
#include <pilqr.h>
#include <stdio.h>
#include <stdlib.h>

#define JOINTS 7
#define STATES (2 * JOINTS)

static const char *const SETTINGS =
    "[robot]\n"
    "model = 'panda'\n"
    "[avoidance]\n"
    "margin = 0.01\n"
    "self_collision = true\n";

static void check(PilqrStatus status) {
  if (status != PILQR_OK) {
    fprintf(stderr, "%s\n", pilqr_last_error());
    exit(status);
  }
}

// Tracks a plan on its own model, to its end.
static void run(const PilqrPlan *plan, double *state) {
  PilqrPlanSizes sizes;
  PilqrTracker *tracker;
  double acceleration[JOINTS];
  check(pilqr_plan_sizes(plan, &sizes));
  check(pilqr_tracker_new(plan, "value", &tracker));
  for (size_t tick = 0; tick < sizes.horizon; tick++) {
    check(pilqr_tracker_tick(tracker, tick, state, STATES, acceleration, JOINTS, NULL));
    check(pilqr_plan_step(plan, state, STATES, acceleration, JOINTS, state));  // Your robot goes here.
  }
  pilqr_tracker_free(tracker);
}

int main(void) {
  const PilqrObstacle table = {.shape = PILQR_BOX, .position = {0.5, 0, -0.02}, .size = {0.3, 0.7, 0.02}};
  const PilqrObstacle screen = {.shape = PILQR_BOX, .position = {0.6, 0, 0.25}, .size = {0.2, 0.01, 0.25}};
  PilqrObstacle cart = {.shape = PILQR_BOX, .position = {0, 0.7, 0.3}, .size = {0.1, 0.1, 0.3}};
  PilqrPlanner *planner;
  uint64_t cart_id;
  check(pilqr_planner_new(SETTINGS, &planner));
  check(pilqr_planner_add_obstacle(planner, &table, NULL));
  check(pilqr_planner_add_obstacle(planner, &screen, NULL));
  check(pilqr_planner_add_obstacle(planner, &cart, &cart_id));

  double state[STATES] = {0, -0.8, 0, -2.3, 0, 1.6, 0.8};
  const double pointing_down[4] = {1, 0, 0, 0};
  for (int number = 0; number < 20; number++) {
    if (number == 7) {
      cart.position[1] = -0.7;
      check(pilqr_planner_replace_obstacle(planner, cart_id, &cart));
    }
    if (number == 14) check(pilqr_planner_remove_obstacle(planner, cart_id));

    const double side = number % 2 == 0 ? 1 : -1;
    const double place[3] = {0.4 + 0.01 * number, side * (0.4 - 0.005 * number), 0.12};
    const PilqrRequest request = {
        .start = state, .state_len = STATES, .duration = 3, .goal_position = place, .goal_orientation = pointing_down};
    PilqrPlan *plan;
    PilqrPlanInfo info;
    check(pilqr_planner_plan(planner, &request, &plan, &info));
    printf("%.2f %5.2f %.2f from the guess \"%s\", solved in %.1f ms\n", place[0], place[1], place[2], info.guess,
           1e3 * info.seconds[PILQR_STAGE_SOLVE]);
    run(plan, state);
    pilqr_plan_free(plan);
  }
  pilqr_planner_free(planner);
  return 0;
}
