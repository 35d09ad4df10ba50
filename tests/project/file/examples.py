"""Pieces of project files."""

FRAME = """\
format = 1
name = "Bâtiment"

[units]
force = "kN"
length = "mm"
mass = "t"

[building]
mass = [520, 500, 410]
stiffness = [620, 540, "380000 kN/m"]
height = 3600
damping = { model = "rayleigh", ratio = 0.02, modes = [1, 3] }
"""
DAMPERS = """
[[dampers]]
type = "viscous"
storeys = [1, 2]
c = 250
alpha = 0.35
brace_stiffness = 900
angle = 30
count = 2
"""
RECORDS = """
[[records]]
path = "records/*.txt"
units = "g"
"""
SPECTRUM = """
[spectrum]
code = "asce7"
sds = "1.0 g"
sd1 = "0.6 g"
tl = 8
"""
FULL = FRAME + DAMPERS + SPECTRUM + '\n[analysis]\nstep = "auto"\n' + RECORDS
