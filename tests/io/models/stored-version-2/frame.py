"""One storey with crossed braces that gravity leaves slack, and that yield. In kN, m and t."""

import openseespy.opensees as ops

ops.model("basic", "-ndm", 2, "-ndf", 3)
ops.geomTransf("PDelta", 1)
ops.uniaxialMaterial("ElasticPPGap", 1, 2e8, 3e5, 0.0, 0.02, "damage")
ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
for line in (1, 2):
    ops.node(line, 4.0 * (line - 1), 0.0)
    ops.node(10 + line, 4.0 * (line - 1), 3.0, "-mass", 20.0, 0.0, 0.0)
    ops.fix(line, 1, 1, 1)
    ops.load(10 + line, 0.0, -196.0, 0.0)
    ops.element("elasticBeamColumn", line, line, 10 + line, 0.02, 2e8, 4e-5, 1)
ops.element("elasticBeamColumn", 3, 11, 12, 0.02, 2e8, 1e-4, 1)
ops.element("Truss", 4, 1, 12, 4e-4, 1, "-doRayleigh", 1)
ops.element("Truss", 5, 2, 11, 4e-4, 1, "-doRayleigh", 1)
ops.algorithm("Newton")
ops.integrator("LoadControl", 1.0)
ops.analysis("Static")
ops.analyze(1)
