// A left ventricle without its apex in hexahedra, in mm, with two tagged layers.
//   gmsh -3 -format msh41 ventricle-hex.geo           makes ventricle-hex.msh
DefineConstant[around = 6, along = 8]; // cells per quarter turn, and from the apex's side to the base

Point(1) = {0, 0, 0};
Point(2) = {0, 0, -1};
For k In {0:2}
  a = 7 + 1.5 * k;
  c = 17 + 1.5 * k;
  Point(10 + k) = {a * Cos(1.2), 0, -c * Sin(1.2)};
  Point(20 + k) = {a, 0, 0};
  Ellipse(1 + k) = {10 + k, 1, 2, 20 + k};
EndFor
Transfinite Curve{1:3} = along + 1;

For k In {0:1}
  Line(11 + k) = {10 + k, 11 + k};
  Line(21 + k) = {20 + k, 21 + k};
  Transfinite Curve{11 + k, 21 + k} = 2;
  Curve Loop(1 + k) = {1 + k, 21 + k, -(2 + k), -(11 + k)};
  Plane Surface(1 + k) = {1 + k};
  Transfinite Surface{1 + k};
  Recombine Surface{1 + k};
EndFor

For k In {0:1}
  section = 1 + k;
  For quarter In {1:4}
    swept() = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 2} { Surface{section}; Layers{around}; Recombine; };
    section = swept(0);
    layers(4 * k + quarter - 1) = swept(1);
    walls(4 * k + quarter - 1) = swept(2 + 2 * k);
    tops(4 * k + quarter - 1) = swept(3);
    bottoms(4 * k + quarter - 1) = swept(5);
  EndFor
EndFor

Physical Surface("endocardium", 1) = {walls({0:3})};
Physical Surface("epicardium", 2) = {walls({4:7})};
Physical Surface("base", 3) = {tops()};
Physical Surface("apex", 4) = {bottoms()};
Physical Volume("inner", 10) = {layers({0:3})};
Physical Volume("outer", 11) = {layers({4:7})};
