// Probabilistic iLQR: plan from a scenario or with a planner, and track the plan in a control loop.
//
// - A function returns PILQR_OK, or else a cause, with a message in pilqr_last_error. It then changes nothing, but that
//   a handle which it was to make is set to NULL, and that a PilqrPlanInfo is filled in.
// - A NULL pointer or a wrong length is an error, unless a function says otherwise. Any other pointer must be valid.
// - Handles are independent: free them in any order. Threads may share a scenario, a planner or a plan, unless a
//   function takes it without const. A tracker is for one thread at a time.
// - No pilqr_tracker function allocates or waits, even to refuse its arguments, but for new and free.
// - Text is UTF-8, units are SI, and quaternions are x y z w.
//
// cbindgen writes this file: see examples/header.rs.

#ifndef PILQR_H
#define PILQR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// A ball: size[0] is its radius.
#define PILQR_SPHERE 0

// size[0] is its radius, and `direction` runs from its middle to one end of its axis.
#define PILQR_CAPSULE 1

// `size` is half the length of each side, and `orientation` turns it.
#define PILQR_BOX 2

// A floor or a wall: `direction` points into free space.
#define PILQR_HALF_SPACE 3

// As a capsule, with flat ends.
#define PILQR_CYLINDER 4

// The robot touches an obstacle or itself.
#define PILQR_RISK_COLLISION 0

// It is outside a limit at some tick.
#define PILQR_RISK_LIMIT 1

// How a call ended. Later versions may add causes.
typedef enum PilqrStatus {
  // It did its work.
  PILQR_OK = 0,
  // A pointer is NULL or misaligned.
  PILQR_BAD_POINTER = 1,
  // An array has the wrong length.
  PILQR_BAD_LENGTH = 2,
  // A number, a name or a request cannot be used.
  PILQR_BAD_INPUT = 3,
  // A file, or the text of one, cannot be read, written or used.
  PILQR_BAD_FILE = 4,
  // The solver found no plan that is safe to track.
  PILQR_NOT_CONVERGED = 5,
  // A fault in this library. Free the handles that the call was given.
  PILQR_INTERNAL_ERROR = 6,
  // A planner's start or goal is in collision, or its goal is within the margin.
  PILQR_IN_COLLISION = 7,
  // A planner's goal is out of reach, or outside a limit.
  PILQR_OUT_OF_REACH = 8,
  // A planner found no way round its obstacles.
  PILQR_NO_PATH = 9,
} PilqrStatus;

// The gravest thing that is wrong at a tick. The manual's page on alarms says what the tracker does then, and what you should.
// It is no certified safety function. Later versions may add alarms.
enum PilqrAlarm
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : uint8_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // Nothing is.
  PILQR_ALARM_NONE = 0,
  // The measurement is wild or frozen.
  PILQR_ALARM_SENSOR = 1,
  // An obstacle is too near, or in the way.
  PILQR_ALARM_COLLISION = 2,
  // Something holds the robot back.
  PILQR_ALARM_CONTACT = 3,
  // The robot is past a limit, or brakes for one.
  PILQR_ALARM_LIMIT = 4,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum PilqrAlarm PilqrAlarm;
#else
typedef uint8_t PilqrAlarm;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// The stages of planning, in order.
typedef enum PilqrStage {
  // Refuses a bad request, and a start or a goal that no plan could have.
  PILQR_STAGE_CHECK_ENDS = 0,
  // Makes a plan for the solver to start from.
  PILQR_STAGE_GUESS = 1,
  // Optimises it.
  PILQR_STAGE_SOLVE = 2,
  // Checks it against the goal, the limits and the obstacles.
  PILQR_STAGE_CHECK_RESULT = 3,
} PilqrStage;

// An arm's plan as a cubic spline, which can be sampled at any time.
typedef struct PilqrMotion PilqrMotion;

// A converged plan, with all that its trackers need.
typedef struct PilqrPlan PilqrPlan;

// A robot, its shape and its world, for any number of requests.
typedef struct PilqrPlanner PilqrPlanner;

// What may go wrong while one tracker follows one plan, under noise.
typedef struct PilqrRisk PilqrRisk;

// A robot and its task, with the settings of the solver and the tracker.
typedef struct PilqrScenario PilqrScenario;

// A mesh or a point cloud, ready to be measured. Making or freeing one takes time, so do both outside the control loop. It never
// changes, and any thread may use it.
typedef struct PilqrSurface PilqrSurface;

// Follows a plan with a short-horizon MPC.
typedef struct PilqrTracker PilqrTracker;

// The sizes of a scenario or a planner.
typedef struct PilqrSizes {
  // Numbers in a state. An arm's are its joint positions, then their velocities.
  size_t state_len;
  // Numbers in a control.
  size_t control_len;
  // Steps in a plan. It is 0 for a planner, whose requests set it.
  size_t horizon;
  // Seconds between ticks.
  double dt;
} PilqrSizes;

// The sizes of a plan.
typedef struct PilqrPlanSizes {
  // Numbers in a state.
  size_t state_len;
  // Numbers in the difference of two states: one fewer for each quaternion.
  size_t tangent_len;
  // Numbers in a control.
  size_t control_len;
  // Its steps. It has a state at each knot from 0 to this, and a control and a gain at each but the last.
  size_t horizon;
  // Seconds between knots.
  double dt;
} PilqrPlanSizes;

// How a tick's control came about.
typedef struct PilqrTickInfo {
  // Iterations of the short solve.
  size_t iterations;
  // Ticks missed since the previous one.
  size_t skipped;
  // The largest violation of a constraint that the short solve foresees, or 0.
  double violation;
  // The deadline cut the short solve off.
  bool timed_out;
  // The short solve failed, and the control comes from the last good policy.
  bool fallback;
  // The plan is over, and the control holds its goal.
  bool holding;
  // PILQR_ALARM_NONE in an ordinary run.
  PilqrAlarm alarm;
} PilqrTickInfo;

// A shape that is at `position` until `time`, and then moves at `velocity`. Start from zeros.
typedef struct PilqrObstacle {
  // One of the shapes above, which say what they read of the next three fields.
  uint32_t shape;
  // In metres.
  double size[3];
  // In the world.
  double direction[3];
  // A unit quaternion. All zeros is no rotation.
  double orientation[4];
  // In the world.
  double position[3];
  // In m/s.
  double velocity[3];
  // In seconds since tick 0.
  double time;
} PilqrObstacle;

// A motion to plan. Start from zeros: a field that is NULL or 0 has its default.
typedef struct PilqrRequest {
  // The state at which it starts.
  const double *start;
  // Numbers in `start`, `goal_state` and the bounds on the state.
  size_t state_len;
  // Seconds that it lasts, rounded up to whole steps. For pilqr_planner_plan_motion, 0 is the shortest.
  double duration;
  // The state in which it ends. Or else give a position, an orientation or both, at which a link ends at rest.
  const double *goal_state;
  // x, y and z in the world.
  const double *goal_position;
  // A unit quaternion.
  const double *goal_orientation;
  // The name of that link. The default is the robot's `tip`.
  const char *goal_link;
  // How far the link may end from its goal, in metres and in radians. The default is 0.001.
  double tolerance;
  // Bounds on each number of the state, within those of the robot and the planner. -INFINITY is no bound.
  const double *state_lower;
  // The other side, where INFINITY is no bound.
  const double *state_upper;
  // The same for each control.
  const double *control_lower;
  // The other side.
  const double *control_upper;
  // Numbers in each of those two.
  size_t control_len;
  // The tick at which it starts, for pilqr_tracker_swap and for obstacles that move.
  size_t start_tick;
  // How deep a measured start may be in an obstacle, in metres. The plan then backs out.
  double start_overlap;
  // The most iterations from each guess. The default is that of the planner's `solver` table.
  size_t max_iterations;
} PilqrRequest;

// How a planner came to its plan, or where it failed.
typedef struct PilqrPlanInfo {
  // The stage that failed, or else the last.
  enum PilqrStage stage;
  // The guess that led to the plan: "rest", "line", "other postures" or "search". It is "" on failure, and lasts for ever.
  const char *guess;
  // The time that each stage took, over all guesses.
  double seconds[4];
} PilqrPlanInfo;

// How a motion goes, for pilqr_planner_plan_motion. Start from zeros: a field that is NULL or 0 has its default. All are of
// the request's `goal_link`.
typedef struct PilqrManner {
  // Poses of which any one will do, in place of the request's goal: x, y, z and a unit quaternion for each.
  const double *grasps;
  // How many poses that is.
  size_t grasp_count;
  // An axis of the link, about which it may end turned by any angle.
  const double *free_axis;
  // x, y and z in the world, by which the link first moves straight: {0, 0, 0.1} lifts it by 10 cm.
  const double *retreat;
  // The same for its last move.
  const double *approach;
  // Whether `retreat` is in the link's own axes instead.
  bool retreat_in_link;
  // The same for `approach`.
  bool approach_in_link;
  // Whether the shortest motion keeps the planner's `dt`, as a running tracker needs.
  bool whole_steps;
  // The radians within which the link's axis that points up at the start stays of that.
  double upright;
  // The share of the full speed at which to move. The default is 1.
  double speed_scale;
} PilqrManner;

// Takes the robot's own points out of a cloud that is in the world's frame. Start from zeros.
typedef struct PilqrSelfFilter {
  // Give this or `scenario`, for the robot's shape and what it holds. It is only read.
  const struct PilqrPlanner *planner;
  // Likewise.
  const struct PilqrScenario *scenario;
  // The robot's state when the camera saw it.
  const double *state;
  // Numbers in that state.
  size_t state_len;
  // Points within so many metres of the robot go. Give at least the margin and the points' radius.
  double padding;
} PilqrSelfFilter;

// The probability that something happens at least once in a whole motion.
typedef struct PilqrChance {
  // From 0 to 1.
  double probability;
  // Its standard error.
  double error;
  // How many failure modes it has.
  size_t failure_modes;
  // The closed-loop runs behind it.
  size_t runs;
} PilqrChance;

// One way for things to go wrong.
typedef struct PilqrFailureMode {
  // The link and what it touches, or the limit. The text lasts as long as the risk.
  const char *name;
  // That it is the first thing of its kind to happen.
  double probability;
  // When it does so on average, in seconds from the plan's start.
  double time;
  // For a collision, where on average. Otherwise zeros.
  double point[3];
} PilqrFailureMode;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The message of this thread's last failed call, or "" if there has been none. It is valid until the next one fails.
const char *pilqr_last_error(void);

// Reads a scenario file.
enum PilqrStatus pilqr_scenario_load(const char *path, struct PilqrScenario **scenario);

// Reads a scenario from the text of such a file. Paths in it are relative to the working directory.
enum PilqrStatus pilqr_scenario_parse(const char *toml, struct PilqrScenario **scenario);

// One of the scenarios that come with the library, such as "panda-torque".
enum PilqrStatus pilqr_scenario_bundled(const char *name, struct PilqrScenario **scenario);

// Its sizes and its time step.
enum PilqrStatus pilqr_scenario_sizes(const struct PilqrScenario *scenario, struct PilqrSizes *sizes);

// A name for each number of the state, such as "q_elbow" and "v_elbow". Use them to match your own order of joints.
// They are valid until the scenario is freed.
enum PilqrStatus pilqr_scenario_state_names(const struct PilqrScenario *scenario, const char **names, size_t state_len);

// The same for each control, such as "torque_elbow".
enum PilqrStatus pilqr_scenario_control_names(const struct PilqrScenario *scenario,
                                              const char **names,
                                              size_t control_len);

// The next state by the scenario's own model, to try a loop without a robot. `next` may be `state` itself.
// It takes the step from knot 0. For dynamics that change with time, as a gait's do, use pilqr_scenario_step_at.
enum PilqrStatus pilqr_scenario_step(const struct PilqrScenario *scenario,
                                     const double *state,
                                     size_t state_len,
                                     const double *control,
                                     size_t control_len,
                                     double *next);

// The same for the step from a tick, which may be past the plan's end.
enum PilqrStatus pilqr_scenario_step_at(const struct PilqrScenario *scenario,
                                        size_t tick,
                                        const double *state,
                                        size_t state_len,
                                        const double *control,
                                        size_t control_len,
                                        double *next);

// Frees a scenario. NULL is allowed.
void pilqr_scenario_free(struct PilqrScenario *scenario);

// Plans from the scenario's start, at tick 0.
enum PilqrStatus pilqr_plan_solve(const struct PilqrScenario *scenario, struct PilqrPlan **plan);

// Plans the same task from another state and tick: from where the robot is, or for pilqr_tracker_swap.
enum PilqrStatus pilqr_plan_solve_from(const struct PilqrScenario *scenario,
                                       size_t tick,
                                       const double *state,
                                       size_t state_len,
                                       struct PilqrPlan **plan);

// Reads a plan.json that was saved for this scenario, as by `pilqr plan`.
enum PilqrStatus pilqr_plan_load(const struct PilqrScenario *scenario, const char *path, struct PilqrPlan **plan);

// What is suspect in a plan, or in its scenario or planner, a line each, or "". The text lasts as long as the plan.
enum PilqrStatus pilqr_plan_warnings(const struct PilqrPlan *plan, const char **warnings);

// Writes a plan.json.
enum PilqrStatus pilqr_plan_save(const struct PilqrPlan *plan, const char *path);

// Its cost.
enum PilqrStatus pilqr_plan_cost(const struct PilqrPlan *plan, double *cost);

// The seconds that it takes: for the shortest motion, or under a `free_duration`, the planner's choice.
enum PilqrStatus pilqr_plan_duration(const struct PilqrPlan *plan, double *duration);

// Which of a set of grasps it ends in, counting from 0.
enum PilqrStatus pilqr_plan_chosen(const struct PilqrPlan *plan, size_t *chosen);

// Its sizes and its time step.
enum PilqrStatus pilqr_plan_sizes(const struct PilqrPlan *plan, struct PilqrPlanSizes *sizes);

// The time of a knot, from 0 to the horizon, in seconds since tick 0.
enum PilqrStatus pilqr_plan_time(const struct PilqrPlan *plan, size_t knot, double *time);

// Its state at a knot, from 0 to the horizon.
enum PilqrStatus pilqr_plan_state(const struct PilqrPlan *plan, size_t knot, double *state, size_t state_len);

// Its control from a knot to the next.
enum PilqrStatus pilqr_plan_control(const struct PilqrPlan *plan, size_t knot, double *control, size_t control_len);

// Its gain at that knot: control_len rows of tangent_len numbers, row after row. The feedback law is the plan's control
// plus the gain times the state less the plan's. In that difference, a quaternion gives a rotation vector in its own axes.
enum PilqrStatus pilqr_plan_gain(const struct PilqrPlan *plan,
                                 size_t knot,
                                 double *gain,
                                 size_t gain_len);

// The next state by the plan's own model, to try a loop without a robot. `next` may be `state` itself.
enum PilqrStatus pilqr_plan_step(const struct PilqrPlan *plan,
                                 const double *state,
                                 size_t state_len,
                                 const double *control,
                                 size_t control_len,
                                 double *next);

// Frees a plan. NULL is allowed.
void pilqr_plan_free(struct PilqrPlan *plan);

// Fails for a model that no smooth curve joins, such as one under torque control. The motion does not need the plan.
enum PilqrStatus pilqr_motion_new(const struct PilqrPlan *plan, struct PilqrMotion **motion);

// The seconds that it takes.
enum PilqrStatus pilqr_motion_duration(const struct PilqrMotion *motion, double *duration);

// The motion at some seconds from its start. After its end, it is as it is there. Each list has `joints` numbers, and the
// last two may be NULL. It allocates nothing.
enum PilqrStatus pilqr_motion_sample(struct PilqrMotion *motion,
                                     double time,
                                     double *positions,
                                     double *velocities,
                                     double *accelerations,
                                     size_t joints);

// Frees a motion. NULL is allowed.
void pilqr_motion_free(struct PilqrMotion *motion);

// Makes a tracker, with the settings of the [tracker] table of its scenario or planner. The strategy is "value" (start
// with this), "feedback", "mean", "marginal", "conditional" or "replan".
enum PilqrStatus pilqr_tracker_new(const struct PilqrPlan *plan, const char *strategy, struct PilqrTracker **tracker);

// Writes the control for a state that was measured at a tick. Tick t is at the time t * dt. The control is finite and
// within its bounds. `info` may be NULL.
enum PilqrStatus pilqr_tracker_tick(struct PilqrTracker *tracker,
                                    size_t tick,
                                    const double *state,
                                    size_t state_len,
                                    double *control,
                                    size_t control_len,
                                    struct PilqrTickInfo *info);

// Writes the control for a fast inner loop, `elapsed` seconds after the last tick. It solves nothing.
enum PilqrStatus pilqr_tracker_feedback(struct PilqrTracker *tracker,
                                        double elapsed,
                                        const double *state,
                                        size_t state_len,
                                        double *control,
                                        size_t control_len);

// The steps of the tracker's prediction, which is its latest good short solution, and the time of its knot 0 in seconds
// since tick 0. Both are 0 if it has none, as before the first tick and under "feedback". `time` may be NULL.
enum PilqrStatus pilqr_tracker_prediction_steps(const struct PilqrTracker *tracker, size_t *steps, double *time);

// The predicted state at a knot, from 0 to those steps.
enum PilqrStatus pilqr_tracker_predicted_state(const struct PilqrTracker *tracker,
                                               size_t knot,
                                               double *state,
                                               size_t state_len);

// The predicted control from a knot to the next. It is for the plan's model, without what adaptation adds.
enum PilqrStatus pilqr_tracker_predicted_control(const struct PilqrTracker *tracker,
                                                 size_t knot,
                                                 double *control,
                                                 size_t control_len);

// Moves the goal of the tip or the body, in the world. Call it before a tick, as often as you like. The goal keeps its
// velocities until it is moved again. Each array has 3 numbers, but `orientation` has 4. All but `position` may be NULL.
enum PilqrStatus pilqr_tracker_move_goal(struct PilqrTracker *tracker,
                                         const double *position,
                                         const double *velocity,
                                         const double *orientation,
                                         const double *angular_velocity);

// Gives an endless gait another velocity, ahead and to the left in m/s, and rate of turn to the left in rad/s. It takes
// them up with its next cycle.
enum PilqrStatus pilqr_tracker_steer(struct PilqrTracker *tracker, double ahead, double left, double turn_rate);

// Says what was really sent in place of the last control, as after a driver's own limits.
enum PilqrStatus pilqr_tracker_report_applied(struct PilqrTracker *tracker, const double *control, size_t control_len);

// Writes one of the estimates of `tracker.adapt`: "delay"; an arm's "payload", or for each joint its "rotor_inertia",
// "damping" or "torque_offset"; a quadcopter's "mass" or "wind"; any other robot's "offset".
enum PilqrStatus pilqr_tracker_estimate(const struct PilqrTracker *tracker,
                                        const char *name,
                                        double *values,
                                        size_t len);

// Takes over the plan of a tracker that another thread has made, and leaves the old plan in `incoming`, to be freed
// outside the loop. Call it just before a tick that the new plan covers. The running tracker's obstacles and
// estimates carry on. The goal is the new plan's, so move it again if it had moved.
enum PilqrStatus pilqr_tracker_swap(struct PilqrTracker *tracker, struct PilqrTracker *incoming);

// Frees a tracker. NULL is allowed.
void pilqr_tracker_free(struct PilqrTracker *tracker);

// Adds an obstacle. There must be room for it, in `avoidance.spare_slots`. `id` may be NULL.
enum PilqrStatus pilqr_tracker_add_obstacle(struct PilqrTracker *tracker,
                                            const struct PilqrObstacle *obstacle,
                                            uint64_t *id);

// The id of one of the obstacles that are present, counting from 0. The scenario's own start in the file's order.
enum PilqrStatus pilqr_tracker_obstacle_id(const struct PilqrTracker *tracker, size_t index, uint64_t *id);

// Gives an obstacle a new position, velocity or shape.
enum PilqrStatus pilqr_tracker_replace_obstacle(struct PilqrTracker *tracker,
                                                uint64_t id,
                                                const struct PilqrObstacle *obstacle);

// Removes an obstacle, and frees its slot.
enum PilqrStatus pilqr_tracker_remove_obstacle(struct PilqrTracker *tracker, uint64_t id);

// Puts the tracker's obstacles in place of a scenario's own, so that the next plan of that scenario knows them.
enum PilqrStatus pilqr_tracker_copy_obstacles(const struct PilqrTracker *tracker, struct PilqrScenario *scenario);

// Makes a planner from TOML text, which is a scenario with no task: `dt`, and the tables robot, obstacle, avoidance,
// limits, solver and tracker. Only the robot is needed: a `model`, or a `urdf` and its `tip`. The `urdf` and `srdf` may be
// the XML itself. Paths, those of meshes too, are then relative to the working directory. Avoidance is always hard.
enum PilqrStatus pilqr_planner_new(const char *settings,
                                   struct PilqrPlanner **planner);

// Its sizes and its time step.
enum PilqrStatus pilqr_planner_sizes(const struct PilqrPlanner *planner, struct PilqrSizes *sizes);

// As pilqr_scenario_state_names. They are valid until the planner is freed.
enum PilqrStatus pilqr_planner_state_names(const struct PilqrPlanner *planner, const char **names, size_t state_len);

// The same for each control.
enum PilqrStatus pilqr_planner_control_names(const struct PilqrPlanner *planner,
                                             const char **names,
                                             size_t control_len);

// Adds an obstacle. Its id serves in the trackers of later plans too. `id` may be NULL.
enum PilqrStatus pilqr_planner_add_obstacle(struct PilqrPlanner *planner,
                                            const struct PilqrObstacle *obstacle,
                                            uint64_t *id);

// The id of one of the obstacles that are present, counting from 0. At first, they are in the order of the settings.
enum PilqrStatus pilqr_planner_obstacle_id(const struct PilqrPlanner *planner, size_t index, uint64_t *id);

// Gives an obstacle a new position, velocity or shape. It keeps its `position_std`.
enum PilqrStatus pilqr_planner_replace_obstacle(struct PilqrPlanner *planner,
                                                uint64_t id,
                                                const struct PilqrObstacle *obstacle);

// Says how well an obstacle's place is known: a standard deviation along x, y and z, which pilqr_risk_estimate draws.
enum PilqrStatus pilqr_planner_set_position_std(struct PilqrPlanner *planner, uint64_t id, const double *position_std);

// Removes an obstacle.
enum PilqrStatus pilqr_planner_remove_obstacle(struct PilqrPlanner *planner, uint64_t id);

// Makes a tracker's obstacles a copy of the planner's, with the same ids. Do so before it swaps to a plan that knows
// obstacles which it does not. It allocates nothing.
enum PilqrStatus pilqr_planner_copy_obstacles(const struct PilqrPlanner *planner, struct PilqrTracker *tracker);

// Plans a motion that meets its goal, keeps every limit and the margin, and touches nothing. `info` may be NULL.
// Read pilqr_plan_warnings: a mesh may be missing, or the start may be outside a limit, so that the plan must come back.
enum PilqrStatus pilqr_planner_plan(const struct PilqrPlanner *planner,
                                    const struct PilqrRequest *request,
                                    struct PilqrPlan **plan,
                                    struct PilqrPlanInfo *info);

// As pilqr_planner_plan, in a given manner, which may be NULL. Here a `duration` of 0 asks for the shortest motion. That, a
// straight move and a speed scale need `control = "jerk"` in the planner's robot table.
enum PilqrStatus pilqr_planner_plan_motion(const struct PilqrPlanner *planner,
                                           const struct PilqrRequest *request,
                                           const struct PilqrManner *manner,
                                           struct PilqrPlan **plan,
                                           struct PilqrPlanInfo *info);

// Frees a planner. NULL is allowed.
void pilqr_planner_free(struct PilqrPlanner *planner);

// Makes an obstacle a part of the robot, called `name`. A link holds it as it lies when the robot is in `state`. It may stand
// on an obstacle at the start or the goal of a request.
enum PilqrStatus pilqr_planner_attach(struct PilqrPlanner *planner,
                                      uint64_t id,
                                      const char *name,
                                      const char *link,
                                      const double *state,
                                      size_t state_len);

// Puts a held object down where it is when the robot is in `state`. `id` receives its new id as an obstacle, and may be NULL.
enum PilqrStatus pilqr_planner_detach(struct PilqrPlanner *planner,
                                      const char *name,
                                      const double *state,
                                      size_t state_len,
                                      uint64_t *id);

// Says whether a link or a held object may touch an obstacle, as fingers may touch what they are to grasp.
enum PilqrStatus pilqr_planner_set_may_touch(struct PilqrPlanner *planner,
                                             const char *link,
                                             uint64_t id,
                                             bool may_touch);

// Lets two links, or a link and a held object, touch each other.
enum PilqrStatus pilqr_planner_let_links_touch(struct PilqrPlanner *planner, const char *first, const char *second);

// Reads a mesh from an STL, OBJ, DAE, PLY or GLB file. `scale` is 0.001 for millimetres. With 0, the file is taken to be in
// metres, and is refused if it seems not to be.
enum PilqrStatus pilqr_surface_load_mesh(const char *path,
                                         double scale,
                                         struct PilqrSurface **surface);

// Reads a cloud from a PLY, PCD or XYZ file, likewise, as a ball of `radius` round each point.
enum PilqrStatus pilqr_surface_load_points(const char *path,
                                           double scale,
                                           double radius,
                                           struct PilqrSurface **surface);

// Copies a camera's cloud, as a ball of `radius` round each of `count` points. Each is x, y and z in metres, and starts `stride`
// bytes after the one before: 12 if they are packed. Points that are not finite are skipped. `filter` may be NULL.
enum PilqrStatus pilqr_surface_from_points(const float *points,
                                           size_t count,
                                           size_t stride,
                                           double radius,
                                           const struct PilqrSelfFilter *filter,
                                           struct PilqrSurface **surface);

// Frees it. Planners, plans and trackers that have it keep their share. NULL is ignored.
void pilqr_surface_free(struct PilqrSurface *surface);

// Makes a surface one of a tracker's obstacles, with no allocation or wait. If `*id` is 0 it is added, and `*id` receives its id.
// Otherwise it replaces that obstacle. `placement` gives its orientation, position, velocity and time, and may be NULL.
enum PilqrStatus pilqr_tracker_set_surface(struct PilqrTracker *tracker,
                                           const struct PilqrSurface *surface,
                                           const struct PilqrObstacle *placement,
                                           uint64_t *id);

// The same for a planner.
enum PilqrStatus pilqr_planner_set_surface(struct PilqrPlanner *planner,
                                           const struct PilqrSurface *surface,
                                           const struct PilqrObstacle *placement,
                                           uint64_t *id);

// Estimates the risk of following a plan by a strategy of pilqr_tracker_new. The noise is that of the [uncertainty] table of
// its scenario or planner, and of each obstacle's `position_std`. It runs the tracker on every core, until each standard error is
// `precision` times its probability, or 0.001. Give 0.05 to start with. It is no call for a control loop.
enum PilqrStatus pilqr_risk_estimate(const struct PilqrPlan *plan,
                                     const char *strategy,
                                     double precision,
                                     uint64_t seed,
                                     struct PilqrRisk **risk);

// The chance of one kind: PILQR_RISK_COLLISION or PILQR_RISK_LIMIT.
enum PilqrStatus pilqr_risk_chance(const struct PilqrRisk *risk, uint32_t kind, struct PilqrChance *chance);

// The probability that something of that kind has happened within so many seconds of the plan's start.
enum PilqrStatus pilqr_risk_by_time(const struct PilqrRisk *risk, uint32_t kind, double time, double *probability);

// One of its failure modes of that kind, counting from 0. The likeliest comes first.
enum PilqrStatus pilqr_risk_failure_mode(const struct PilqrRisk *risk,
                                         uint32_t kind,
                                         size_t number,
                                         struct PilqrFailureMode *mode);

// Frees a risk. NULL is allowed.
void pilqr_risk_free(struct PilqrRisk *risk);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* PILQR_H */
