from openseespy.opensees import *
model("basic", "-ndm", 3, "-ndf", 6)
geomTransf("Linear", 1, 1.0, 0.0, 0.0)
geomTransf("Linear", 2, 0.0, 0.0, 1.0)
for floor in range(3):
    tags = []
    for i in range(3):
        for j in range(2):
            tag = 100 * floor + 10 * i + j + 1
            node(tag, 6.0 * i, 5.0 * j, 3.5 * floor)
            if floor == 0:
                fix(tag, 1, 1, 1, 1, 1, 1)
                continue
            tags.append(tag)
            section = 0.008, 2e8, 8e7, 1e-5, 2e-4, 1.5e-4
            element("elasticBeamColumn", tag, tag - 100, tag, *section, 1)
            if i:
                element("elasticBeamColumn", 1000 + tag, tag - 10, tag, *section, 2)
            if j:
                element("elasticBeamColumn", 2000 + tag, tag - 1, tag, *section, 2)
    if floor:
        centre = 100 * floor + 99
        node(centre, 7.5, 3.0, 3.5 * floor)
        fix(centre, 0, 0, 1, 1, 1, 0)
        mass(centre, 90.0, 90.0, 0.0, 0.0, 0.0, 1300.0)
        rigidDiaphragm(3, centre, *tags)
constraints("Transformation")
