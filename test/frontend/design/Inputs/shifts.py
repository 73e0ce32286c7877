import numpy as np
from mpc_source import mpqp

TANKS = """
  plant P { state x[2]; input u[2]; disturbance w; output y = x[1] + 0.5 * x[2] + 1;
            der(x) = ([-1, 0.3; 0.5, -2] * x + [1, 0.2; 0, 1] * u + [w; 0.4]) / 1s; }
  controller c {
    let first = 3, second = -2, error = y - ref(y);
    plant P; sample 0.2s; horizon 3; target y = first, x[2] = second;
    minimize error^2 + (x - ref(x))^2 + 0.1 * (u - ref(u))^2; terminal minimize lqr;
    constrain -9 <= u <= 9, error <= 1;
    domain x in [ref(x) - 9, ref(x) + 9], w in [-1, 1];
    //
  }"""
moving = mpqp(TANKS.replace("//", "ramp y over 1s; integrate x[2], y;"))
np.testing.assert_allclose([moving["lb"][3:], moving["ub"][3:]], [[-3.3, -0.2], [0.3, 0.2]])
for shift in ([0, 0], [-1.5, 0.1]):
    fixed = mpqp(TANKS, f"-Dfirst={3 + shift[0]}", f"-Dsecond={-2 + shift[1]}")
    for key in ("H", "A"):
        np.testing.assert_allclose(moving[key], fixed[key], atol=1e-12)
    for gains, constant in (("F", "f"), ("B", "b")):
        rows = np.array(moving[gains])
        np.testing.assert_allclose(rows[:, :3], fixed[gains], atol=1e-12)
        moved = moving[constant] + rows[:, 3:] @ shift
        np.testing.assert_allclose(moved, fixed[constant], atol=1e-10)
# The domain does not move.
assert moving["lb"][:3] == mpqp(TANKS)["lb"]
