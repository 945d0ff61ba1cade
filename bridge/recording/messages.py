"""The format of a recording: MCAP in the ROS 2 profile, with a metadata record named `fieldrig`."""

FORMAT = 1
METADATA = "fieldrig"
STATES = "/joint_states"
COMMANDS = "/joint_commands"
EVENTS = "/events"
BASE = "/odom"
THRUST = "/thrust"
WORLD_FRAME = "world"
JOINT_STATE = "sensor_msgs/msg/JointState"

_HEADER = "std_msgs/Header header\n"
_XYZ = "float64 x\nfloat64 y\nfloat64 z\n"
_COVARIANCE = "float64[36] covariance\n"


def _parts(fields_by_type: dict[str, str]) -> str:
    """Return the definitions of the types that a message is made of."""
    return "".join(f"{'=' * 80}\nMSG: {name}\n{fields}" for name, fields in fields_by_type.items())


_PARTS = _parts(
    {
        "std_msgs/Header": "builtin_interfaces/Time stamp\nstring frame_id\n",
        "builtin_interfaces/Time": "int32 sec\nuint32 nanosec\n",
    }
)
_TWIST_PARTS = _parts(
    {
        "geometry_msgs/Twist": "geometry_msgs/Vector3 linear\ngeometry_msgs/Vector3 angular\n",
        "geometry_msgs/Vector3": _XYZ,
    }
)
_ODOMETRY_PARTS = _parts(
    {
        "geometry_msgs/PoseWithCovariance": f"geometry_msgs/Pose pose\n{_COVARIANCE}",
        "geometry_msgs/Pose": (
            "geometry_msgs/Point position\ngeometry_msgs/Quaternion orientation\n"
        ),
        "geometry_msgs/Point": _XYZ,
        "geometry_msgs/Quaternion": f"{_XYZ}float64 w\n",
        "geometry_msgs/TwistWithCovariance": f"geometry_msgs/Twist twist\n{_COVARIANCE}",
    }
)
# Each topic's type, and its definition.
TOPICS = {
    STATES: (
        JOINT_STATE,
        f"{_HEADER}string[] name\nfloat64[] position\nfloat64[] velocity\nfloat64[] "
        f"effort\n{_PARTS}",
    ),
    COMMANDS: (
        "fieldrig_msgs/msg/JointCommand",
        f"{_HEADER}string[] name\nstring[] mode\nfloat64[] value\n{_PARTS}",
    ),
    EVENTS: ("fieldrig_msgs/msg/Event", f"{_HEADER}string kind\nstring text\n{_PARTS}"),
}
# Those that only a floating robot has.
BASE_TOPICS = {
    BASE: (
        "nav_msgs/msg/Odometry",
        f"{_HEADER}string child_frame_id\ngeometry_msgs/PoseWithCovariance pose\n"
        f"geometry_msgs/TwistWithCovariance twist\n{_PARTS}{_ODOMETRY_PARTS}{_TWIST_PARTS}",
    ),
    THRUST: (
        "geometry_msgs/msg/TwistStamped",
        f"{_HEADER}geometry_msgs/Twist twist\n{_PARTS}{_TWIST_PARTS}",
    ),
}
