// A small idealized left ventricle in tetrahedra, in mm.
//   gmsh -3 -format msh41 ventricle.geo               makes ventricle.msh
//   gmsh -3 -setnumber size 0.29 ... -o fine.msh      makes about 110 000 nodes
SetFactory("OpenCASCADE");
DefineConstant[size = 1.5];

Sphere(1) = {0, 0, 0, 1};
Dilate {{0, 0, 0}, {10, 10, 20}} { Volume{1}; }
Sphere(2) = {0, 0, 0, 1};
Dilate {{0, 0, 0}, {7, 7, 17}} { Volume{2}; }
Box(3) = {-30, -30, 5, 60, 60, 30};
BooleanDifference(4) = { Volume{1}; Delete; }{ Volume{2, 3}; Delete; };

base() = Surface In BoundingBox{-30, -30, 4.9, 30, 30, 5.1};
inner() = Surface In BoundingBox{-30, -30, -18, 30, 30, 30};
outer() = Surface{:};
outer() -= inner();
inner() -= base();

Physical Surface("endocardium", 1) = inner();
Physical Surface("epicardium", 2) = outer();
Physical Surface("base", 3) = base();
Physical Volume("myocardium", 10) = {4};
Mesh.MeshSizeMin = size;
Mesh.MeshSizeMax = size;
