"""Make the sample meshes with gmsh: ``pip install gmsh && python make_samples.py``."""

from pathlib import Path

import gmsh
import numpy as np

occ = gmsh.model.occ


def naca_outline(camber=0.04, camber_at=0.4, thickness=0.12, attack=8.0):
    """Return the points around a four-digit NACA profile, from and to its trailing edge."""
    x = (1 - np.cos(np.linspace(0, np.pi, 60))) / 2
    half = 5 * thickness * (0.2969 * x**0.5 + np.polyval([-0.1036, 0.2843, -0.3516, -0.126, 0], x))
    reach = np.where(x < camber_at, camber_at, 1 - camber_at)
    middle = camber * (1 - ((x - camber_at) / reach) ** 2)
    outline = np.r_[(x + 1j * (middle + half))[::-1], (x + 1j * (middle - half))[1:]]
    return outline * np.exp(-1j * np.radians(attack))


def tags_within(dim, low, high):
    box = [*(np.array(low) - 1e-3), *(np.array(high) + 1e-3)]
    return [tag for _, tag in gmsh.model.getEntitiesInBoundingBox(*box, dim)]


def airfoil():
    """A NACA 4412 profile in a wind tunnel, with triangles graded toward it."""
    points = [occ.addPoint(z.real, z.imag, 0) for z in naca_outline()[:-1]]
    sides = [occ.addSpline(points[:60]), occ.addSpline([*points[59:], points[0]])]
    profile = occ.addPlaneSurface([occ.addCurveLoop(sides)])
    (air,), _ = occ.cut([(2, occ.addRectangle(-0.5, -0.7, 0, 2.2, 1.35))], [(2, profile)])
    occ.synchronize()
    wing = tags_within(1, (-0.2, -0.4, 0), (1.2, 0.4, 0))
    inlet, outlet = (tags_within(1, (x, -1, 0), (x, 1, 0)) for x in (-0.5, 1.7))
    walls = [tag for _, tag in gmsh.model.getEntities(1) if tag not in wing + inlet + outlet]
    for name, curves in {"wing": wing, "inlet": inlet, "outlet": outlet, "walls": walls}.items():
        gmsh.model.addPhysicalGroup(1, curves, name=name)
    gmsh.model.addPhysicalGroup(2, [air[1]], name="air")

    field = gmsh.model.mesh.field
    distance, size = field.add("Distance"), field.add("MathEval")
    field.setNumbers(distance, "CurvesList", wing)
    field.setNumber(distance, "Sampling", 400)
    field.setString(size, "F", f"0.005 + 0.064 * F{distance}")
    field.setAsBackgroundMesh(size)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.model.mesh.generate(2)


def bracket():
    """A steel angle bracket with two bolt holes and a bronze bushing: tetrahedra, two regions."""
    base, wall = occ.addBox(0, 0, 0, 80, 60, 10), occ.addBox(0, 48, 0, 80, 12, 60)
    body, _ = occ.fuse([(3, base)], [(3, wall)])
    bolts = [(3, occ.addCylinder(x, 20, 0, 0, 0, 10, 7)) for x in (18, 62)]
    body, _ = occ.cut(body, [*bolts, (3, occ.addCylinder(40, 48, 36, 0, 12, 0, 16))])
    outer, inner = ([(3, occ.addCylinder(40, 40, 36, 0, 20, 0, radius))] for radius in (16, 10))
    occ.fragment(body, occ.cut(outer, inner)[0])
    occ.synchronize()
    bushing = tags_within(3, (24, 40, 20), (56, 60, 52))
    steel = [tag for _, tag in gmsh.model.getEntities(3) if tag not in bushing]
    gmsh.model.addPhysicalGroup(3, steel, name="steel")
    gmsh.model.addPhysicalGroup(3, bushing, name="bronze")
    holes = tags_within(2, (11, 13, 0), (69, 27, 10))
    gmsh.model.addPhysicalGroup(2, holes, name="bolt holes")
    gmsh.model.addPhysicalGroup(2, tags_within(2, (0, 0, 0), (80, 60, 0)), name="base")
    gmsh.model.addPhysicalGroup(2, tags_within(2, (30, 40, 26), (50, 60, 46)), name="bore")
    gmsh.option.setNumber("Mesh.MeshSizeMax", 3.0)
    gmsh.model.mesh.generate(3)


def plate():
    """A coarse plate with a round inclusion: triangles, two regions, a start for adaptation."""
    occ.fragment(
        [(2, occ.addRectangle(0, 0, 0, 2, 1))], [(2, occ.addDisk(0.7, 0.5, 0, 0.25, 0.25))]
    )
    occ.synchronize()
    inclusion = tags_within(2, (0.4, 0.2, 0), (1, 0.8, 0))
    matrix = [tag for _, tag in gmsh.model.getEntities(2) if tag not in inclusion]
    gmsh.model.addPhysicalGroup(2, matrix, name="matrix")
    gmsh.model.addPhysicalGroup(2, inclusion, name="inclusion")
    for name, x in {"clamped": 0, "loaded": 2}.items():
        gmsh.model.addPhysicalGroup(1, tags_within(1, (x, 0, 0), (x, 1, 0)), name=name)
    gmsh.option.setNumber("Mesh.MeshSizeMax", 0.07)
    gmsh.model.mesh.generate(2)


if __name__ == "__main__":
    for build in airfoil, bracket, plate:
        gmsh.initialize(readConfigFiles=False)
        gmsh.option.setNumber("General.Verbosity", 2)
        build()
        gmsh.write(str(Path(__file__).with_name(f"{build.__name__}.msh")))
        gmsh.finalize()
