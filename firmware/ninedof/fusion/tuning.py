"""The default filter's constants, each with its reason. docs/filter.md has the equations.

Angles are in radians, and velocity is in g s. A noise is a density, so it means the same at any
rate. Noises, weights and memories were fitted as docs/accuracy.md says; limits were chosen.
"""

# ---- The step

# Corrections are most of the work, and average over seconds anyway. They come every five blocks
# while the filter is young or in trouble, and then every ten. Neither length is a sum of sample
# periods, which rounding could tip.
SHORT_STEP_S = 0.178
LONG_STEP_S = 0.378
YOUNG_S = 12.0
# More readings of the field in one step would add work, and tell next to nothing.
FIELD_READINGS = 5
# Where a block turns by less, 175 deg/s, the second order of that is a quarter of a percent.
GENTLE_TURN_RAD2 = 0.015
# Of a clipped block's turn, this share is missed for each second of clipping, up to the most.
CLIPPED_SHARE_PER_S = 1.9
MOST_CLIPPED_SHARE = 0.5
# A gap is bridged at the present rate. Rate and its change are doubted by these.
LONGEST_BRIDGE_S = 0.5
BRIDGE_SHARE = 0.3
BRIDGE_RAD_S2 = 0.5
# After missing this much of a turn, it is quicker to start again.
LOST_RAD = 0.23
# A turn about the vertical may be a vehicle's bend, whose sideways push passes for tilt. Fast
# turns are a hand's, so a turn counts less above this: 6.5 deg/s, squared.
FASTEST_BEND_RAD2_S2 = 0.013
# In a bend this gentle, under 1 deg/s, a lasting residual counts half against the gyro.
GENTLE_BEND_RAD2_S2 = 1e-4

# ---- Tilt

# The gyro's errors: at any time, and for each (rad/s)^2 of turning.
TILT_DRIFT_RAD2_S = 6.1e-7
TILT_SPIN_S = 1.4e-6
# The noise of "velocity is zero": when calm, for each g^2 of shaking, and in a bend.
CALM_NOISE_G2_S3 = 1.8e-4
SHAKE_NOISE_S3 = 9.3e-4
BEND_NOISE_G2_S5 = 0.018
SHAKE_MEMORY_S = 4.0
# Vertical shaking is a sign of level shaking to come, which matters just after a start.
VERTICAL_SHAKE_SHARE = 0.38
# At a start nothing is known of the lean. Velocity is taken as near zero.
START_LEAN_RAD2 = 30.0
START_VELOCITY_G2_S2 = 5.8e-4
# Until tilt has settled, the field's dip means little. That takes longer the more it shakes.
SETTLING_S = 0.3
SETTLING_S_PER_G = 16.0
LONGEST_SETTLING_S = 3.4
# At rest tilt is a plain average, and a lean that is not level to within this is undone at once.
REST_MEMORY_S = 1.0
LEVEL_G = 0.05
REST_LEAN_RAD2 = 2e-6
# An accelerometer's gain is within this of 1.
GAIN_TOLERANCE = 0.06

# ---- Heading

# The gyro's errors. Those of gain add up about the vertical, where nothing else sees them.
HEADING_DRIFT_RAD2_S = 2e-7
HEADING_SPIN_S = 1.3e-5
# The noise of the field's direction, at the equator: when clean, for each unit of deviation,
# and in a bend. It is far above the chip's, because a field's errors last for seconds.
FIELD_NOISE_RAD2_S = 8.3e-4
DEVIATION_NOISE_RAD2_S = 7.2e-3
FIELD_BEND_NOISE_S3 = 0.038
# A disturbance that holds still never averages out, so it counts ever less.
HELD_NOISE_RAD2_PER_S = 1.3e-4
# At this rate a board counts as fully turning; and it is never taken as quite still.
TURNING_RAD_S = 0.5
LEAST_TURNING = 0.01
# A young reference may itself be the disturbed field. With this much evidence it counts half.
HALF_TRUST_S = 20.0
# A residual that lasts, in a field of even strength, says that the gyro is worse than assumed.
TREND_MEMORY_S = 19.0
TREND_TO_HEADING_PER_S = 0.075
TREND_TO_OFFSET_PER_S3 = 8.1e-3
# That counts half at this roughness, or at this bending: the bend times the mean deviation.
EVEN_ROUGHNESS = 4.5e-3
GENTLE_BENDING_RAD2_S2 = 4e-5
# At rest, the field swerves if it leaves its trend by more than three sigma.
SWERVE_SIGMAS2 = 9.0
# A larger correction of tilt voids what the field has shown so far.
LARGE_LEAN_RAD = 0.1
# A new reference that points well outside the heading's spread voids the old heading.
RELOCK_SIGMAS2 = 6.7
RELOCK_WEIGHT = 6.5
# Today's offset says little of the one a minute ago.
SLOPE_MEMORY_S = 60.0
# A field whose level part is less than this share of it shows no north.
LEAST_LEVEL_SHARE = 0.04
ABSENT_AFTER_S = 1.3
# The magnetometer's lag: the weight of the first guess, which is two seconds of brisk turning.
LAG_WEIGHT_UT2_S2 = 1e5
LAG_FORGETTING = 0.003
LONGEST_DELAY_S = 0.11

# ---- The field's reference

# A field 12 % of its strength away is another field. This is that share squared.
FIELD_TOLERANCE = 0.015
MOST_DEVIATION = 50.0
DEVIATION_MEMORY_S = 0.88
MEAN_DEVIATION_MEMORY_S = 15.0
MOST_REMEMBERED_DEVIATION = 4.0
REFERENCE_MEMORY_S = 20.0
ROUGHNESS_MEMORY_S = 2.2
MOST_ROUGHNESS = 0.14
# Evidence is the time that a field has held, with time spent turning counted twice. A new field
# needs some times the reference's, within these limits; or very little if a magnet has gone.
EVIDENCE_RATIO = 2.5
LEAST_EVIDENCE_S = 12.0
MOST_EVIDENCE_S = 30.0
MAGNET_GONE_S = 3.1
# A field that holds while the board turns is not a magnet on the board.
TURNING_SHORTCUT = 0.7
# A field is likely within this share of the known strength, or else within the earth's range.
LIKELY_SHARE = 0.08
SUSPECT_SHARE = 0.25
WEAKEST_EARTH_UT = 22.0
STRONGEST_EARTH_UT = 68.0

# ---- The gyro's offset

# Any offset: 4 deg/s. But the odds are that the first guess is right, to about 0.3 deg/s.
UNKNOWN_RAD2_S2 = 5e-3
GUESS_RAD2_S2 = 2.4e-5
GUESS_ODDS = 14.0
GUESS_REFUTED_SIGMAS2 = 100.0
OFFSET_WALK_RAD2_S3 = 2.4e-8  # eq. 92
LARGEST_OFFSET_DPS = 50.0
# A stride, a bend or a bent field lasts for seconds, so motion teaches far less than it seems to.
MOTION_DISTRUST = 110.0
BEND_DISTRUST_G2_S5 = 100.0
ROUGH_DISTRUST_RAD2_S = 0.094
BENDING_DISTRUST_S3 = 3.5
RESIDUAL_DISTRUST_S = 0.034
MOST_TEACHING_DEVIATION = 5.0
# A still board's field has no errors but the chip's noise. That tells a first rest from a turn.
STILL_TRUST = 0.031
# Where an error in the offset explains more than this share of tilt's residuals, it is doubted.
EXPLAINED_SHARE = 0.1
EXPLAINED_MEMORY_S = 10.0
EXPLAINED_DOUBT_PER_S = 1.3
# A field that was badly calibrated may have bent the offset by 0.7 deg/s.
RECALIBRATED_RAD2_S2 = 1.5e-4

# ---- Rest

# Steady: within a step, from step to step, and never faster than an offset can be.
JITTER_RAD2_S2 = 7e-4  # 1.5 deg/s
STEADY_RAD2_S2 = 3.7e-5  # 0.35 deg/s
STEADY_G2 = 4e-4  # 0.02 g
FASTEST_REST_RAD2_S2 = 0.1  # 18 deg/s
GRAVITY_TOLERANCE_G2 = 0.5  # neither free fall nor a centrifuge is rest
REST_AFTER_S = 1.5
# A steady rate fits the offset within three sigma and 0.05 deg/s.
FIT_SIGMAS2 = 9.0
FIT_RAD2_S2 = 8e-7
# It overrules a first guess that motion has borne out, once it has lasted this long.
BORNE_OUT = 0.9
OVERRULE_AFTER_S = 15.0
# The offset is learnt for good when a rest ends or has lasted this long. Until then the field
# can still show that it was a turn. A resting board may yet have turned by a degree.
CONFIRM_AFTER_S = 6.0
REST_TURN_RAD2 = 3.8e-4
# Steady gravity rules out most of a turn about a level axis. But in a bend, gravity seems to lean
# by the rate times this, which is speed / g.
LEVEL_TURN_RAD2 = 2.9e-5
BEND_SPEED_S = 0.28
# A disturbed field whose strength is off by 4 % is surely no fault of the filter's.
MAGNET_ROUGHNESS = 0.1

# ---- The stated accuracy. These weights were fitted so that twice sigma covers 95 %.

OWN_VARIANCE_WEIGHT = 0.04  # small, since the noises above are blown up
OFFSET_WEIGHT = 0.08
TREND_WEIGHT = 2.2
LEAST_ERROR_RAD2 = 7e-6
# For each unit of mean deviation, for each (rad/s)^2 of mean bend, and for their product.
DEVIATION_ERROR_RAD2 = 8e-4
BEND_ERROR_S2 = 0.23
BENDING_ERROR_S2 = 1.5
# After a start in motion, tilt may be some 4 degrees off. That halves in variance in this time.
START_ERROR_RAD2 = 5e-3
START_ERROR_S = 4.5
VALID_WITHIN_DEG = 15.0
# So wide a bound is no longer a linear matter, and heading may be anything.
NO_NORTH_DEG = 60.0
