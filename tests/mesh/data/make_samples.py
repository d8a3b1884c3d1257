"""Write the files in this folder with Gmsh and VTK themselves (pip install gmsh vtk).

Each holds [0, 2] x [0, 1] without the square [0.5, 1] x [0.25, 0.75]. The tests need neither tool.
"""

import os
from pathlib import Path

import gmsh
import vtk

# name: (version, binary, options)
GMSH = {
    "text-2.2.msh": (2.2, 0, {"SaveParametric": 1}),
    "binary-2.2.msh": (2.2, 1, {}),
    "text-4.0.msh": (4.0, 0, {}),
    "text-4.1.msh": (4.1, 0, {"SaveAll": 1}),
    "binary-4.1.msh": (4.1, 1, {"SaveParametric": 1}),
    "partitioned-4.1.msh": (4.1, 1, {}),
    "cubic-4.1.msh": (4.1, 1, {"ElementOrder": 3}),
    "quadratic.vtk": (4.1, 0, {"ElementOrder": 2, "SaveAll": 1}),
}


def write_gmsh(name, version, binary, options):
    gmsh.initialize()
    shapes, group = gmsh.model.occ, gmsh.model.addPhysicalGroup
    outer, hole = shapes.addRectangle(0, 0, 0, 2, 1), shapes.addRectangle(0.5, 0.25, 0, 0.5, 0.5)
    shapes.cut([(2, outer)], [(2, hole)])
    shapes.synchronize()

    def curves(x0, x1, y0, y1):
        return [tag for _, tag in gmsh.model.getEntitiesInBoundingBox(x0, y0, -1, x1, y1, 1, 1)]

    group(1, curves(-0.1, 0.1, -1, 2), 5, "in let")
    group(1, curves(0.4, 1.1, 0.1, 0.9), 7)
    group(1, curves(-1, 3, -1, 2), 9, "all")
    group(2, [outer], 5, "fluid")
    group(2, [outer], 6, "fluid again")
    options = {"MeshSizeMin": 1, "MshFileVersion": version, "Binary": binary} | options
    for option, value in options.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.model.mesh.generate(2)
    if name.startswith("partitioned"):
        gmsh.model.mesh.partition(2)
    gmsh.write(name)
    gmsh.finalize()


def write_vtk(writer, name, source, **options):
    writer.SetFileName(name)
    writer.SetInputConnection(source.GetOutputPort())
    for option, value in options.items():
        getattr(writer, f"Set{option}")(value)
    writer.Write()


def filtered(kind, source):
    step = kind()
    step.SetInputConnection(source.GetOutputPort())
    return step


os.chdir(Path(__file__).parent)
for name, settings in GMSH.items():
    write_gmsh(name, *settings)

points, cells, polygons = vtk.vtkPoints(), vtk.vtkCellArray(), vtk.vtkPolyData()
for y in (0, 0.25, 0.75, 1):
    for x in (0, 0.5, 1, 2):
        points.InsertNextPoint(x, y, 0)
for first in (0, 1, 2, 4, 6, 8, 9, 10):
    cells.InsertNextCell(4, [first, first + 1, first + 5, first + 4])
note = vtk.vtkStringArray()
note.SetName("a note")
note.InsertNextValue("two words")
points.GetData().GetRange(-1)  # leaves METADATA and InformationKey entries
polygons.SetPoints(points)
polygons.SetPolys(cells)
polygons.GetFieldData().AddArray(note)
surface = vtk.vtkTrivialProducer()
surface.SetOutput(polygons)
grid = filtered(vtk.vtkAppendFilter, surface)
strips = filtered(vtk.vtkStripper, filtered(vtk.vtkTriangleFilter, surface))
pieces = filtered(vtk.vtkExtractPolyDataPiece, surface)

vtu, vtp = vtk.vtkXMLUnstructuredGridWriter, vtk.vtkXMLPolyDataWriter
write_vtk(vtu(), "text.vtu", grid, DataMode=0)
write_vtk(vtu(), "inline-big-endian.vtu", grid, DataMode=1, CompressorType=0, ByteOrder=0)
write_vtk(vtu(), "appended-zlib.vtu", grid, BlockSize=64, HeaderType=64)
write_vtk(vtu(), "raw-lz4.vtu", grid, EncodeAppendedData=0, CompressorType=2)
write_vtk(vtp(), "lzma.vtp", strips, CompressorType=3)
write_vtk(vtp(), "pieces.vtp", pieces, NumberOfPieces=2, GhostLevel=1)
write_vtk(vtk.vtkPolyDataWriter(), "polydata-4.2.vtk", surface, FileVersion=42, FileType=2)
write_vtk(vtk.vtkPolyDataWriter(), "polydata-5.1.vtk", surface, FileVersion=51)
write_vtk(vtk.vtkPolyDataWriter(), "strips-4.2.vtk", strips, FileVersion=42)
write_vtk(vtk.vtkUnstructuredGridWriter(), "binary-5.1.vtk", grid, FileVersion=51, FileType=2)
write_vtk(vtk.vtkPLYWriter(), "big-endian.ply", surface, DataByteOrder=1, ColorMode=1)
