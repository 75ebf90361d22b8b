// Two ventricles of human size with their blood, in an elliptic cylinder as a torso. In mm: x points to the left,
// y to the back and z to the head.
//     gmsh -3 -setnumber size 4 torso.geo
SetFactory("OpenCASCADE");
DefineConstant[size = 4];

// The heart is made with its base at z = 0 and its right ventricle towards x, and then turned.
Macro Half // with the number n, the centre (x, 0, 0) and the semi-axes a, b and c
  Sphere(n) = {0, 0, 0, 1, -Pi / 2, 0};
  Dilate {{0, 0, 0}, {a, b, c}} { Volume{n}; }
  Translate {x, 0, 0} { Volume{n}; }
Return
n = 1; x = 0; a = 34; b = 34; c = 85; Call Half;
n = 2; x = 0; a = 24; b = 24; c = 76; Call Half;
n = 3; x = 18; a = 45; b = 33; c = 73; Call Half;
n = 4; x = 18; a = 40; b = 28; c = 68; Call Half;
BooleanDifference(5) = { Volume{4}; Delete; }{ Volume{1}; };
BooleanUnion(6) = { Volume{1}; Delete; }{ Volume{3}; Delete; };
BooleanDifference(7) = { Volume{6}; Delete; }{ Volume{2, 5}; };
Cylinder(8) = {14, 0, 0, 0, 0, 18, 58}; // the blood of the atria
Rotate {{0, 0, 1}, {0, 0, 0}, 95 * Pi / 180} { Volume{2, 5, 7, 8}; }
Rotate {{0, 1, 0}, {0, 0, 0}, 52 * Pi / 180} { Volume{2, 5, 7, 8}; }
Rotate {{0, 0, 1}, {0, 0, 0}, 145 * Pi / 180} { Volume{2, 5, 7, 8}; }
Translate {20, -10, 20} { Volume{2, 5, 7, 8}; }

Disk(1000) = {0, 0, -300, 160, 105};
torso[] = Extrude {0, 0, 480} { Surface{1000}; };
BooleanDifference(20) = { Volume{torso[1]}; Delete; }{ Volume{2, 5, 7, 8}; };
Coherence;

wall() = Abs(Boundary{ Volume{7}; });
Macro Contact // gives the surfaces of the wall that volume n has too
  apart() = wall();
  apart() -= Abs(Boundary{ Volume{n}; });
  contact() = wall();
  contact() -= apart();
Return
n = 8; Call Contact;
Physical Surface("base", 1) = contact();
n = 20; Call Contact;
Physical Surface("epicardium", 2) = contact();
n = 2; Call Contact;
Physical Surface("lv_endocardium", 3) = contact();
n = 5; Call Contact;
Physical Surface("rv_endocardium", 4) = contact();
Physical Volume("myocardium", 1) = {7};
Physical Volume("blood", 2) = {2, 5, 8};
Physical Volume("torso", 3) = {20};

Field[1] = Distance;
Field[1].SurfacesList = {wall()};
Field[1].NumPointsPerCurve = 60;
Field[2] = Threshold;
Field[2].InField = 1;
Field[2].SizeMin = size;
Field[2].SizeMax = 10 * size;
Field[2].DistMin = size;
Field[2].DistMax = 15 * size;
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
