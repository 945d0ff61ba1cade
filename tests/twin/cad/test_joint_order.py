"""The order in which an import lists the driven joints."""

import pytest

from support import fieldrig


def leg(name, side, more=""):
    return f"""<body pos="{0.15 * side} 0 0"><joint name="{name}" axis="0 1 0" range="-30 30"/>
      <geom type="capsule" fromto="0 0 0 {0.2 * side} 0 .3" size=".01"/>
      <body name="{name} forearm" pos="{0.2 * side} 0 .3"><joint axis="0 1 0"/>{more}
        <geom type="capsule" fromto="0 0 0 {-0.35 * side} 0 .4" size=".01"/></body></body>"""


@pytest.mark.parametrize("side", [-1, 1])
def test_parallel_legs_keep_the_file_s_order_whichever_holds_the_tool(tmp_path, side):
    tool = f'<site name="tool" pos="{-0.35 * side} 0 .4"/>'
    legs = leg("left", -1, tool * (side < 0)) + leg("right", 1, tool * (side > 0))
    source = tmp_path / "five_bar.xml"
    source.write_text(f"""<mujoco><worldbody><body><geom size=".05"/>{legs}</body></worldbody>
      <equality><connect body1="left forearm" body2="right forearm" anchor=".35 0 .4"/></equality>
      <actuator><motor joint="left"/><motor joint="right"/></actuator></mujoco>""")
    result = fieldrig("import", source, "--out", tmp_path / "out", "--json")
    assert result.json["joints"] == ["left", "right"]
