// The surface of a schematic left atrium, in mm: a body with four pulmonary veins, an appendage and a mitral opening.
//     gmsh -2 -setnumber size 2.4 atrium.geo
SetFactory("OpenCASCADE");
DefineConstant[size = 2.4];

Sphere(1) = {0, 0, 0, 19};
Cone(2) = {0, 0, 0, 21, -14, 16, 7, 4.5};
Cone(3) = {0, 0, 0, 22, -19, -6, 7, 4.5};
Cone(4) = {0, 0, 0, -21, -14, 16, 7, 4.5};
Cone(5) = {0, 0, 0, -22, -19, -6, 7, 4.5};
Cone(6) = {0, 0, 0, -17, 28, 8, 11, 3};
BooleanUnion(7) = { Volume{1}; Delete; }{ Volume{2:6}; Delete; };
Box(8) = {-50, -50, -50, 100, 100, 35};
BooleanDifference(9) = { Volume{7}; Delete; }{ Volume{8}; Delete; };
Delete { Volume{9}; }

// The veins' ends and the valve are open. Each is a disc, which has one curve around it.
wall() = Surface{:};
tip() = Surface In BoundingBox {-22, 23, 3, -12, 33, 13};
openings() = {};
For k In {0:#wall() - 1}
  rim() = Boundary{ Surface{wall(k)}; };
  If (#rim() == 1 && wall(k) != tip(0))
    openings() += wall(k);
  EndIf
EndFor
wall() -= openings();
appendage() = Surface In BoundingBox {-25, 5, -9, 0, 35, 18};
sleeves() = Surface In BoundingBox {-35, -35, -14, -5, 0, 25};
sleeves() += Surface In BoundingBox {5, -35, -14, 35, 0, 25};
sleeves() -= openings();
wall() -= {appendage(), sleeves()};

Physical Surface("body", 1) = wall();
Physical Surface("veins", 2) = sleeves();
Physical Surface("appendage", 3) = appendage();
Physical Curve("mitral_ring", 4) = Curve In BoundingBox {-50, -50, -15.5, 50, 50, -14.5};
Mesh.MeshSizeMin = size;
Mesh.MeshSizeMax = size;
