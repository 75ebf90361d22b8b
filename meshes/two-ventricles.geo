// Two half-ellipsoidal ventricles below the plane z = 0, in mm.
//     gmsh -3 -setnumber size 1.2 two-ventricles.geo
SetFactory("OpenCASCADE");
DefineConstant[size = 1.2];

Macro Half // with the number n, the centre (x, 0, 0) and the semi-axes a, b and c
  Sphere(n) = {0, 0, 0, 1, -Pi / 2, 0};
  Dilate {{0, 0, 0}, {a, b, c}} { Volume{n}; }
  Translate {x, 0, 0} { Volume{n}; }
Return
n = 1; x = 0; a = 11; b = 11; c = 20; Call Half;
n = 2; x = 0; a = 7; b = 7; c = 16; Call Half;
n = 3; x = 6; a = 14; b = 10.5; c = 17; Call Half;
n = 4; x = 6; a = 11.5; b = 8; c = 14.5; Call Half;

BooleanDifference(5) = { Volume{4}; Delete; }{ Volume{1}; };
BooleanUnion(6) = { Volume{1}; Delete; }{ Volume{3}; Delete; };
BooleanDifference(7) = { Volume{6}; Delete; }{ Volume{2, 5}; };
Coherence; // the wall and the cavities share their surfaces

flat() = Surface In BoundingBox {-99, -99, -0.5, 99, 99, 0.5};
left() = Abs(Boundary{ Volume{2}; });
right() = Abs(Boundary{ Volume{5}; });
outer() = Abs(Boundary{ Volume{7}; });
base() = flat();
base() -= {left(), right()};
outer() -= {flat(), left(), right()};
left() -= flat();
right() -= flat();
Delete { Volume{2, 5}; }
Physical Surface("base", 1) = base();
Physical Surface("epicardium", 2) = outer();
Physical Surface("lv_endocardium", 3) = left();
Physical Surface("rv_endocardium", 4) = right();
Physical Volume("wall", 1) = {7};
Mesh.MeshSizeMin = size;
Mesh.MeshSizeMax = size;
