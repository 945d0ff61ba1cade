"""Small MJCF machines, and MuJoCo's own answers about them."""

import mujoco
import numpy as np
from scipy.optimize import least_squares

CRANE = """<mujoco model="crane"><compiler angle="radian"/>{head}
  <worldbody>{world}
    <body name="foot" pos="0.1 0.2 0.3">{foot}<geom type="box" size=".2 .2 .1" mass="200"/>
      <body name="column" pos="0 0 .15"><joint name="slew" range="-2 2"/>
        <geom type="capsule" fromto="0 0 .05 0 0 1" size=".06" mass="50"/>
        <site name="pin" pos=".1 0 .4"/><site name="guide" pos=".3 0 .1"/>
        <body name="boom" pos="0 0 1" {boom}><joint name="luff" axis="0 -1 0" range="-.6 1" {luff}/>
          <geom name="spar" type="capsule" fromto="0 0 0 2 0 0" size=".05" mass="60" {spar}/>
          <site name="eye" pos=".9 0 0"/><site name="tool" pos="2 0 0"/>{on_boom}
        </body>{on_column}
      </body>
    </body>
  </worldbody>{tail}
</mujoco>"""
RAM = """<body name="barrel" pos=".1 0 .4" xyaxes=".8 0 .6 0 1 0"><joint name="barrel_pin" {pin}/>
  <geom type="capsule" fromto="0 0 0 .55 0 0" size=".03" mass="6"/>
  <body name="rod" pos=".5 0 0"><joint name="stroke" type="slide" axis="1 0 0" {stroke}/>
    <geom type="capsule" fromto="0 0 0 .42 0 0" size=".015" mass="2"/>
    <site name="end" pos=".5 0 0"/>
  </body></body>"""
JIB = """<body name="jib" pos="2 0 0"><joint name="fold" axis="0 1 0" {}/>
  <geom type="capsule" fromto=".2 0 0 .8 0 0" size=".03" mass="9"/><site name="tip" pos=".8 0 0"/>
  </body>"""
SPAN = '<tendon><spatial name="ram" {}><site site="pin"/><site site="eye"/></spatial></tendon>'
SUM = """<tendon><fixed name="sum" {}>
  <joint joint="luff" coef="2"/><joint joint="fold" coef="-1"/></fixed></tendon>"""


def crane(**parts):
    slots = ("head", "world", "foot", "boom", "luff", "spar", "on_boom", "on_column", "tail")
    return CRANE.format(**dict.fromkeys(slots, "") | parts)


def ram(pin='axis="0 1 0"', stroke='range="-.2 .3"'):
    return RAM.format(pin=pin, stroke=stroke)


def drives(*more):
    return f'<actuator><motor joint="slew" ctrlrange="-500 500"/>{"".join(more)}</actuator>'


def equality(*elements):
    return f"<equality>{''.join(elements)}</equality>"


STROKE = '<motor joint="stroke" ctrlrange="-9000 9000"/>'
LUFF = '<motor joint="luff" ctrlrange="-3000 3000"/>'
BY_SITES = equality('<connect site1="end" site2="eye"/>')

# The actuators of each are its freedoms, in the order of the twin's joints.
MACHINES = {
    "connect": crane(
        on_column=ram(),
        tail=equality('<connect body1="rod" body2="boom" anchor=".5 0 0"/>') + drives(STROKE),
    ),
    "ref": crane(
        luff='ref="0.3"',
        on_column=ram(stroke='ref="1" range=".8 1.2"'),
        tail=BY_SITES + drives(STROKE),
    ),
    "ball": crane(on_column=ram(pin='type="ball"'), tail=BY_SITES + drives(STROKE)),
    "tendon cylinder": crane(
        tail=SPAN.format('range=".8 1.25"') + drives('<motor tendon="ram" ctrlrange="-9e3 9e3"/>')
    ),
    "gas strut": crane(tail=SPAN.format('stiffness="2000" springlength="1.4"') + drives(LUFF)),
    "slider-crank": crane(
        tail=drives(
            '<motor name="ram" cranksite="eye" slidersite="guide" cranklength="1" '
            'ctrlrange="-9e3 9e3"/>'
        )
    ),
    "rod": crane(
        on_boom=JIB.format("").replace('pos=".8 0 0"', 'pos="0 0 -.6"'),
        tail=SPAN.format("").replace('"eye"', '"tip"')
        + equality('<tendon tendon1="ram" polycoef=".02 0 0 0 0"/>')
        + drives(LUFF),
    ),
    "polynomial": crane(
        on_boom=JIB.format('ref=".2"'),
        luff='ref=".1"',
        tail=equality('<joint joint1="fold" joint2="luff" polycoef=".1 .5 .3 -.1 0"/>')
        + drives(LUFF),
    ),
    "fixed tendon": crane(
        on_boom=JIB.format(""),
        tail=SUM.format("") + equality('<tendon tendon1="sum" polycoef=".1"/>') + drives(LUFF),
    ),
    "spring and gravcomp": crane(
        luff='stiffness="600" springref="1"', boom='gravcomp=".4"', tail=drives(LUFF)
    ),
    "welded base": crane(
        foot="<freejoint/>",
        tail=equality('<weld body1="foot" relpose="1 0 -.5 .8 0 0 .6"/>') + drives(LUFF),
    ),
    "welded payload": crane(
        world='<body name="load" pos="2.1 .2 1.2"><freejoint/><geom size=".1" mass="9"/></body>',
        tail=equality('<weld body1="boom" body2="load" anchor="0 .1 0"/>') + drives(LUFF),
    ),
}


def settled(model, lengths, start):
    """Return MuJoCo's state with its equalities met and its actuators at the given lengths."""
    data = mujoco.MjData(model)

    def errors(step):
        data.qpos = start
        mujoco.mj_integratePos(model, data.qpos, step, 1.0)
        mujoco.mj_forward(model, data)
        return np.concatenate(
            [data.efc_pos[: data.ne], data.actuator_length - lengths, 1e-7 * step]
        )

    errors(least_squares(errors, np.zeros(model.nv), method="lm", xtol=1e-14, ftol=1e-14).x)
    return data


def holding_forces(model, data):
    """Return the actuators' forces that hold a state, with the help of the equalities."""
    moments = np.zeros((model.nu, model.nv))
    mujoco.mju_sparse2dense(
        moments, data.actuator_moment, data.moment_rownnz, data.moment_rowadr, data.moment_colind
    )
    rows = np.vstack([moments, data.efc_J.reshape(-1, model.nv)[: data.ne]])
    return np.linalg.lstsq(rows.T, data.qfrc_bias - data.qfrc_passive, rcond=1e-9)[0][: model.nu]
